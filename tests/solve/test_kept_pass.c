// A pass that was kept stands for a new one at the same point.
#include "support/harness.h"

#include "base/vector.h"
#include "problem/create.h"
#include "problem/evaluation.h"
#include "support/draws.h"

enum { ROWS = 700, COLUMNS = 9, SIZE = COLUMNS + 1 };

static Problem draw_problem(const char *loss, Draws *draws, Arena *arena) {
    double *x = ARENA_NEW(arena, double, (int64_t)ROWS *COLUMNS);
    double *y = ARENA_NEW(arena, double, ROWS);
    double *weights = ARENA_NEW(arena, double, ROWS);
    for (int64_t k = 0; k < (int64_t)ROWS * COLUMNS; k++)
        x[k] = draw_uniform(draws);
    for (int64_t i = 0; i < ROWS; i++) {
        y[i] = draw_one_in(draws, 3);
        weights[i] = (double)(i % 4);
    }
    Rows rows = {
        .features = {ROWS, COLUMNS, x, .stride = COLUMNS}, .target = y, .weights = weights};
    FitSettings settings = fit_default_settings();
    settings.loss.type = loss_named(loss);
    Problem problem;
    assert_int_equal(problem_create(test_team(), &rows, &settings, arena, &problem, &(Error){0}),
                     VADMM_OK);
    return problem;
}

static Evaluation new_evaluation(const Problem *problem, Arena *arena) {
    Evaluation evaluation = {problem, .gradient = ARENA_NEW(arena, double, SIZE)};
    evaluation.eta = ARENA_NEW(arena, double, ROWS);
    evaluation.slope = ARENA_NEW(arena, double, ROWS);
    evaluation.curvature = ARENA_NEW(arena, double, ROWS);
    return evaluation;
}

static void it_restores_all_that_a_later_pass_has_changed(void **state) {
    (void)state;
    const char *const losses[] = {"squared", "logistic", "huber", "poisson"};
    for (size_t k = 0; k < sizeof losses / sizeof *losses; k++) {
        Arena arena = {0};
        Draws draws = {k, 0};
        Problem problem = draw_problem(losses[k], &draws, &arena);
        double z[SIZE];
        for (int j = 0; j < SIZE; j++)
            z[j] = draw_uniform(&draws) - 0.5;
        Evaluation first = new_evaluation(&problem, &arena);
        Evaluation again = new_evaluation(&problem, &arena);
        KeptPass kept = {.eta = ARENA_NEW(&arena, double, ROWS)};
        kept.gradient = ARENA_NEW(&arena, double, SIZE);
        evaluate(&first, z);
        evaluation_keep(&first, &kept);
        evaluate(&again, (double[SIZE]){1});
        evaluate_again(&again, z, &kept);
        assert_near(again.loss, first.loss, 1e-14 * fabs(first.loss));
        assert_near(again.curvature_sum, first.curvature_sum, 1e-14 * first.curvature_sum);
        assert_memory_equal(again.gradient, first.gradient, sizeof z);
        for (int64_t i = 0; i < ROWS; i++) {
            assert_near(again.eta[i], first.eta[i], 0);
            assert_near(again.slope[i], first.slope[i], 1e-14);
            assert_near(again.curvature[i], first.curvature[i], 1e-14);
        }
        arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_restores_all_that_a_later_pass_has_changed),
    };
    return RUN_TESTS(tests);
}
