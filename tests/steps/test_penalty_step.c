#include "support/harness.h"

#include <stdlib.h>

#include "base/vector.h"
#include "steps/z/penalty_step.h"
#include "support/draws.h"

typedef enum { TALL, CORRELATED, NEARLY_EQUAL, WIDE, DUPLICATED, SHAPE_COUNT } Shape;

// A subproblem built around a known solution.
typedef struct {
    Draws draws;
    Arena arena;
    Penalty penalty;
    PenaltyStep *step;
    Subproblem problem;
    double *solution, *subgradient;
    double *z;
    double size_of_terms; // of the objective, which sets its rounding
} Example;

static Operator draw_metric(Example *example, Shape shape, int64_t size) {
    int64_t rows = shape == WIDE ? 1 + size / 4 : 3 * size;
    double *values = ARENA_NEW(&example->arena, double, size *size);
    double fresh = shape == CORRELATED ? 0.1 : shape == NEARLY_EQUAL ? 1e-4 : 0;
    for (int64_t row = 0; row < rows; row++) {
        double *x = draw_normals(&example->draws, size, &example->arena);
        for (int64_t j = 1; j < size; j++)
            if (fresh > 0 || (shape == DUPLICATED && j % 3 == 1))
                x[j] = x[j - 1] + fresh * x[j];
        for (int64_t j = 0; j < size; j++)
            vector_add(size, x[j], x, values + j * size);
    }
    for (int64_t j = 0; j < size; j++)
        values[j * (size + 1)] *= 1 + 1e-10;
    Operator metric = operator_dense(size, size, values);
    metric.scale = 1 / (double)rows;
    return metric;
}

// A prox pairs a point with a subgradient, and the slope is then chosen to balance the two.
static void plant_solution(Example *example) {
    int64_t size = example->penalty.size;
    Arena *arena = &example->arena;
    double *point = draw_normals(&example->draws, size, arena);
    double *anchor = draw_normals(&example->draws, size, arena);
    double *ones = ARENA_NEW(arena, double, size);
    double *slope = ARENA_NEW(arena, double, size);
    double *move = ARENA_NEW(arena, double, size);
    double spread = fmin(1, 3 * example->penalty.lambda);
    vector_fill(size, spread, ones);
    penalty_prox(&example->penalty, point, ones, example->solution, NULL);
    vector_combine(size, point, -1, example->solution, example->subgradient);
    vector_scale(size, spread, example->subgradient);
    penalty_prox(&example->penalty, anchor, ones, anchor, NULL);
    vector_combine(size, anchor, -1, example->solution, move);
    operator_apply(&example->problem.metric, move, slope);
    vector_add(size, -1, example->subgradient, slope);
    example->problem.anchor = anchor;
    example->problem.slope = slope;
    example->size_of_terms = (double)size + penalty_value(&example->penalty, example->solution);
}

static void set_up(Example *example, const PenaltyType *type, uint64_t seed) {
    *example = (Example){.draws = {seed, 0}};
    int64_t size = 1 + draw_below(&example->draws, seed % 7 ? 15 : 70);
    example->penalty = draw_penalty(&example->draws, type, size, &example->arena);
    example->penalty.lambda *= draw_one_in(&example->draws, 3) ? 1e-4 : 1;
    example->problem = (Subproblem){.size = size, .metric_version = 1};
    example->problem.metric = draw_metric(example, (Shape)(seed % SHAPE_COUNT), size);
    example->solution = ARENA_NEW(&example->arena, double, size);
    example->subgradient = ARENA_NEW(&example->arena, double, size);
    example->z = ARENA_NEW(&example->arena, double, size);
    assert_int_equal(penalty_step_create(&example->penalty, OPERATOR_DENSE, &example->arena,
                                         &example->step, &(Error){0}),
                     VADMM_OK);
}

// Returns the reported eps, after checking that it is a bound.
static double solve(Example *example) {
    int64_t size = example->penalty.size;
    vector_copy(size, example->problem.anchor, example->z);
    double eps = penalty_step_solve(example->step, &example->problem, example->z);
    double *miss = ARENA_NEW(&example->arena, double, size);
    vector_combine(size, example->z, -1, example->solution, miss);
    double actual = penalty_value(&example->penalty, example->z) -
                    penalty_value(&example->penalty, example->solution) -
                    vector_dot(size, example->subgradient, miss) +
                    operator_form(&example->problem.metric, miss, miss) / 2;
    assert_at_most(actual, eps * (1 + 1e-4) + 1e-13 * example->size_of_terms);
    return eps;
}

// VADMM_SEEDS asks for more.
static void for_convex_examples(void (*check)(Example *)) {
    const char *wanted = getenv("VADMM_SEEDS");
    uint64_t seeds = wanted ? strtoull(wanted, NULL, 10) : 70;
    for (int64_t index = 0; penalty_at(index); index++) {
        for (uint64_t seed = 0; seed < seeds && penalty_is_convex(penalty_at(index)); seed++) {
            Example example;
            set_up(&example, penalty_at(index), seed);
            plant_solution(&example);
            check(&example);
            arena_free(&example.arena);
        }
    }
}

// Whatever changes between solves, the kept factors must not mislead.
static void check_best_accuracy(Example *example) {
    for (int change = 0; change < 4; change++) {
        example->penalty.lambda *= change == 1 ? 0.7 : 1;
        example->problem.metric.scale *= change == 2 ? 3 : 1;
        if (change == 3) {
            example->problem.metric = draw_metric(example, TALL, example->penalty.size);
            example->problem.metric_version++;
        }
        plant_solution(example);
        assert_at_most(solve(example), 1e-15 * example->size_of_terms);
    }
    for (int64_t j = 0; j < example->penalty.size; j++)
        assert_true((example->z[j] == 0) == (example->solution[j] == 0));
}

static void check_early_stops(Example *example) {
    for (int64_t limit = 1; limit < 20; limit *= 3) {
        penalty_step_limit(example->step, limit);
        assert_true(isfinite(solve(example)));
    }
    penalty_step_limit(example->step, 0);
    example->problem.tolerance = 1e-3;
    assert_at_most(solve(example), 1e-3);
}

static void check_forgetting(Example *example) {
    size_t bytes = (size_t)example->penalty.size * sizeof(double);
    Subproblem first = example->problem;
    solve(example);
    double *expected = arena_copy(&example->arena, example->z, 1, bytes);
    plant_solution(example);
    solve(example);
    penalty_step_forget(example->step);
    vector_copy(first.size, first.anchor, example->z);
    penalty_step_solve(example->step, &first, example->z);
    assert_memory_equal(example->z, expected, bytes);
}

static void check_separable_metrics_and_nan(Example *example) {
    int64_t size = example->penalty.size;
    double *values = ARENA_NEW(&example->arena, double, size);
    Subproblem broken = example->problem;
    vector_fill(size, NAN, values);
    broken.slope = values;
    assert_true(isnan(penalty_step_solve(example->step, &broken, example->z)));
    for (int64_t j = 0; j < size; j++)
        values[j] = exp(draw_normal(&example->draws));
    const Operator metrics[] = {operator_diagonal(size, values), operator_scalar(size, 2.5)};
    for (int i = 0; i < 2; i++) {
        example->problem.metric = metrics[i];
        plant_solution(example);
        assert_true(solve(example) == 0);
    }
}

static void convex_steps_reach_rounding_level(void **state) {
    (void)state;
    for_convex_examples(check_best_accuracy);
    for_convex_examples(check_separable_metrics_and_nan);
}

static void early_stops_report_true_bounds(void **state) {
    (void)state;
    for_convex_examples(check_early_stops);
}

static void forgetting_restores_the_same_bits(void **state) {
    (void)state;
    for_convex_examples(check_forgetting);
}

static void a_concave_penalty_is_refused_a_dense_metric(void **state) {
    (void)state;
    Arena arena = {0};
    PenaltyStep *step = NULL;
    Penalty penalty = {.type = &MCP_PENALTY, .size = 2};
    assert_int_equal(penalty_step_create(&penalty, OPERATOR_DENSE, &arena, &step, &(Error){0}),
                     VADMM_ERROR_USAGE);
    arena_free(&arena);
}

// The slope is far below the rounding of metric * anchor, yet moves z along a flat direction.
static void tiny_slopes_are_resolved(void **state) {
    (void)state;
    const double flat = 0x1p-36;
    Arena arena = {0};
    Penalty penalty = {.type = &NO_PENALTY, .size = 2};
    PenaltyStep *step = NULL;
    assert_int_equal(penalty_prepare(&penalty, &arena, &(Error){0}), VADMM_OK);
    assert_int_equal(penalty_step_create(&penalty, OPERATOR_DENSE, &arena, &step, &(Error){0}),
                     VADMM_OK);
    Subproblem problem = {2, (double[]){1, 1}, (double[]){1e-18, -1e-18},
                          operator_dense(2, 2, (double[]){1, 1 - flat, 1 - flat, 1}),
                          .metric_version = 1};
    double z[] = {1, 1};
    penalty_step_solve(step, &problem, z);
    assert_near(z[1] - 1, 1e-18 / flat, 1e-11);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(convex_steps_reach_rounding_level),
        cmocka_unit_test(early_stops_report_true_bounds),
        cmocka_unit_test(forgetting_restores_the_same_bits),
        cmocka_unit_test(a_concave_penalty_is_refused_a_dense_metric),
        cmocka_unit_test(tiny_slopes_are_resolved),
    };
    return RUN_TESTS(tests);
}
