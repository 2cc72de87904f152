// Ranks: 1 3
#include "support/harness.h"

#include "support/referee.h"

typedef struct {
    int64_t polls, patience;
    int64_t late_iterations;
} Impatience;

// Only the last rank ever asks.
static bool interrupts(void *context) {
    Impatience *state = context;
    return test_team()->rank == test_team()->size - 1 && ++state->polls > state->patience;
}

static bool count_late_iteration(void *context, const Progress *progress) {
    Impatience *state = context;
    (void)progress;
    state->late_iterations += state->polls > state->patience;
    return false;
}

// The stop falls in turn inside metrics, steps, the polish and the certificate.
static void a_stop_at_any_moment_leaves_a_true_gap(void **state) {
    (void)state;
    int64_t interrupted = 0;
    for (int64_t index = 0; index < 90; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(index / 6 % 5),
                                       index % 4 ? PLAIN : ILL_CONDITIONED, true, (uint64_t)index);
        Impatience impatience = {.patience = index * 7 % 60};
        example.callbacks = (FitCallbacks){
            .progress = count_late_iteration, .interrupted = interrupts, .context = &impatience};
        assert_int_equal(example_fit(&example), VADMM_OK);
        assert_true(referee_accepts(&example, false));
        assert_in_range(impatience.late_iterations, 0, 2);
        interrupted += example.fit.model.outcome == OUTCOME_INTERRUPTED;
        example_free(&example);
    }
    assert_true(interrupted >= 20);
}

static void the_iteration_limit_also_limits_the_polish(void **state) {
    (void)state;
    int64_t limited = 0;
    for (uint64_t seed = 0; seed < 10; seed++) {
        Example example = example_draw(&HINGE_LOSS, &L1_PENALTY, WIDE, false, seed);
        example.settings.max_iterations = 6;
        assert_int_equal(example_fit(&example), VADMM_OK);
        assert_true(referee_accepts(&example, false));
        const Model *model = &example.fit.model;
        assert_in_range(model->polish_steps, 0, 6);
        limited += model->outcome == OUTCOME_ITERATION_LIMIT && model->iterations < 6;
        example_free(&example);
    }
    assert_true(limited > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stop_at_any_moment_leaves_a_true_gap),
        cmocka_unit_test(the_iteration_limit_also_limits_the_polish),
    };
    return RUN_TESTS(tests);
}
