// Ranks: 1 2 3 5
//
// Every convex pair of loss and penalty, on every shape of data, under random options. A case's
// number settles all of it. VADMM_CASE=N runs that case alone; VADMM_SEEDS=N runs N times the
// usual number of cases; VADMM_GROWTH=N makes the data N^3 times as large.
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/referee.h"

enum { LOSSES = 11, CONVEX_PENALTIES = 6, ROUND = LOSSES * CONVEX_PENALTIES * SHAPE_COUNT };

// The last loss has no row in the table.
static const LossType *loss_of(int64_t index) {
    return index < LOSSES - 1 ? loss_at(index) : &PROPORTION_LOSS;
}

// NULL past the last.
static const PenaltyType *convex_penalty(int64_t index) {
    for (int64_t row = 0; penalty_at(row); row++)
        if (penalty_is_convex(penalty_at(row)) && index-- == 0)
            return penalty_at(row);
    return NULL;
}

static bool passes(int64_t number) {
    Example example =
        example_draw(loss_of(number % LOSSES), convex_penalty(number / LOSSES % CONVEX_PENALTIES),
                     (Shape)(number % ROUND / LOSSES / CONVEX_PENALTIES), true, (uint64_t)number);
    example_draw_extras(&example);
    bool passed = example_fit(&example) == VADMM_OK && referee_accepts(&example, true);
    if (example.error.status != VADMM_OK) {
        printf("%s, for ", example.error.message);
        example_print(&example);
    }
    if (!passed)
        printf("  replay with VADMM_CASE=%lld\n", (long long)number);
    example_free(&example);
    return !team_any(test_team(), !passed);
}

static void the_sweep_knows_every_convex_pair(void **state) {
    (void)state;
    assert_null(loss_at(LOSSES - 1));
    assert_null(convex_penalty(CONVEX_PENALTIES));
}

static void every_case_ends_certified(void **state) {
    (void)state;
    const char *single = getenv("VADMM_CASE");
    const char *seeds = getenv("VADMM_SEEDS");
    // Each rank count has cases of its own. Larger jobs are slow on few cores and take part of a
    // round, which a stride that is prime to its length spreads over all pairs and shapes.
    const int64_t stride = 13;
    int64_t ranks = test_team()->size;
    int64_t first = single ? strtoll(single, NULL, 10) : INT64_C(1000) * ROUND * ranks;
    int64_t usual = ROUND / (2 * ranks - 1);
    int64_t count = single ? 1 : usual * (seeds ? strtoll(seeds, NULL, 10) : 1);
    int64_t failures = 0;
    for (int64_t i = 0; i < count; i++)
        failures += !passes(first + i * stride);
    assert_int_equal(failures, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sweep_knows_every_convex_pair),
        cmocka_unit_test(every_case_ends_certified),
    };
    return RUN_TESTS(tests);
}
