// Ranks: 1 2
//
// The linker sends the project's own calls of the allocator here; see tests.cmake.
#include "support/harness.h"

#include "support/referee.h"

void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *counted_malloc(size_t size) __asm__("__wrap_malloc");
void *counted_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *counted_realloc(void *block, size_t size) __asm__("__wrap_realloc");

static int64_t allocations;

void *counted_malloc(size_t size) {
    allocations++;
    return real_malloc(size);
}

void *counted_calloc(size_t count, size_t size) {
    allocations++;
    return real_calloc(count, size);
}

void *counted_realloc(void *block, size_t size) {
    allocations++;
    return real_realloc(block, size);
}

// The solver sets up, iterates and checks in rounds, and offers a snapshot before each.
typedef struct {
    bool iterating;
    int64_t last_count, clean, allocating;
} Tally;

static vadmm_status start_round(void *tally, const Snapshot *snapshot, bool stopping,
                                Error *error) {
    (void)snapshot;
    (void)stopping;
    ((Tally *)tally)->iterating = false;
    return error->status;
}

static bool end_iteration(void *context, const Progress *progress) {
    Tally *tally = context;
    (void)progress;
    tally->clean += tally->iterating && allocations == tally->last_count;
    tally->allocating += tally->iterating && allocations != tally->last_count;
    tally->iterating = true;
    tally->last_count = allocations;
    return false;
}

static void iterations_do_not_allocate(void **state) {
    (void)state;
    Tally tally = {0};
    for (int64_t index = 0; index < 84; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(index / 6 % 7), PLAIN, true,
                                       (uint64_t)index);
        example.callbacks = (FitCallbacks){.progress = end_iteration,
                                           .context = &tally,
                                           .store = {.context = &tally, .offer = start_round}};
        example.settings.metric = index < 42      ? METRIC_AUTO
                                  : index % 5 < 2 ? METRIC_SCALAR
                                                  : METRIC_DIAGONAL;
        example.settings.max_iterations = 40;
        assert_int_equal(example_fit(&example), VADMM_OK);
        example_free(&example);
    }
    assert_true(allocations > 0 && tally.clean > 500);
    assert_int_equal(tally.allocating, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(iterations_do_not_allocate)};
    return RUN_TESTS(tests);
}
