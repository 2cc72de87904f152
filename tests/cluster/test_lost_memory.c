// A fit agrees on failures late, inside its other collectives. Here one rank loses one allocation
// after another. The linker sends the project's calls of calloc and malloc here; see tests.cmake.
// Ranks: 2 3
#include "support/harness.h"

#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "support/referee.h"

void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *real_malloc(size_t size) __asm__("__real_malloc");
void *failing_malloc(size_t size) __asm__("__wrap_malloc");

static const Team *watched; // its allocations count while it defers
static int64_t allocations, doomed;

static bool is_doomed(void) {
    return watched && watched->defers && allocations++ == doomed;
}

void *failing_malloc(size_t size) {
    return is_doomed() ? NULL : real_malloc(size);
}

void *failing_calloc(size_t count, size_t size) {
    return is_doomed() ? NULL : real_calloc(count, size);
}

static vadmm_status run_losing(Example *example, int64_t lost) {
    example->arena.refused_bytes = 0;
    allocations = 0;
    doomed = lost;
    watched = example->team;
    vadmm_status status =
        example->settings.folds > 0 ? example_path(example) : example_fit(example);
    watched = NULL;
    return status;
}

static void assert_all_ranks_say_the_same(const Example *example) {
    Error of_root = example->error;
    team_broadcast(example->team, &of_root, sizeof of_root, TEAM_ROOT);
    assert_int_equal(example->error.status, of_root.status);
    assert_string_equal(example->error.message, of_root.message);
}

static double last_objective(const Example *example) {
    const Path *path = &example->path;
    return (example->settings.folds > 0 ? path->models[path->count - 1] : example->fit.model)
        .objective;
}

// VADMM_EVERY_ALLOCATION makes it lose them all, which takes minutes.
static void lose_allocations(Example *example, int victim, int64_t trials) {
    Team *team = example->team;
    assert_int_equal(run_losing(example, -1), VADMM_OK);
    double objective = last_objective(example);
    int64_t failures = 0;
    int64_t total = allocations;
    team_broadcast(team, &total, sizeof total, victim);
    assert_true(total > 50);
    int64_t step = getenv("VADMM_EVERY_ALLOCATION") ? 1 : max_count(total / trials, 1);
    for (int64_t lost = 0; lost < total; lost += step) {
        // A few allocations only buy speed, and a fit does without them.
        if (run_losing(example, team->rank == victim ? lost : -1) == VADMM_OK)
            assert_near(last_objective(example), objective, 1e-5 * objective);
        else
            assert_int_equal(example->error.status, VADMM_ERROR_MEMORY);
        failures += example->error.status != VADMM_OK;
        assert_all_ranks_say_the_same(example);
    }
    assert_true(failures >= total / step / 2);
    assert_int_equal(run_losing(example, -1), VADMM_OK);
}

static void a_lasso_fit_fails_on_all_ranks(void **state) {
    (void)state;
    Example example = example_draw(loss_at(0), penalty_at(1), PLAIN, false, 1);
    lose_allocations(&example, TEAM_ROOT, 1000);
    lose_allocations(&example, example.team->size - 1, 1000);
    example_free(&example);
}

static void other_fits_and_paths_fail_on_all_ranks(void **state) {
    (void)state;
    for (int index = 0; index < 12; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(1 + index % 4),
                                       index % 5 == 4 ? WIDE : PLAIN, true, (uint64_t)index);
        if (index >= 9) {
            example.settings.folds = 2;
            example.settings.lambda_count = 3;
        }
        lose_allocations(&example, index % example.team->size, 12);
        example_free(&example);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_lasso_fit_fails_on_all_ranks),
                                       cmocka_unit_test(other_fits_and_paths_fail_on_all_ranks)};
    return RUN_TESTS(tests);
}
