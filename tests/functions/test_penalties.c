#include "support/harness.h"

#include "base/vector.h"
#include "support/draws.h"

enum { MOST = 12, SEEDS = 300 };

// A prox, and the subgradient u that it shows.
typedef struct {
    Draws draws;
    Arena arena;
    Penalty penalty;
    int64_t size;
    double point[MOST], metric[MOST], z[MOST], u[MOST];
} Example;

static void take_prox(Example *example, PenaltyCurvature *curvature) {
    penalty_prox(&example->penalty, example->point, example->metric, example->z, curvature);
    for (int64_t j = 0; j < example->size; j++)
        example->u[j] = example->metric[j] * (example->point[j] - example->z[j]);
}

static void for_examples(bool convex, void (*check)(Example *)) {
    for (int64_t index = 0; penalty_at(index); index++) {
        for (uint64_t seed = 0; seed < SEEDS && penalty_is_convex(penalty_at(index)) == convex;
             seed++) {
            Example example = {.draws = {seed, 0}, .size = 1 + (int64_t)seed % MOST};
            example.penalty =
                draw_penalty(&example.draws, penalty_at(index), example.size, &example.arena);
            for (int64_t j = 0; j < example.size; j++) {
                example.point[j] = draw_normal(&example.draws);
                example.metric[j] = exp(draw_normal(&example.draws));
            }
            take_prox(&example, NULL);
            check(&example);
            arena_free(&example.arena);
        }
    }
}

static void check_fenchel_equality(Example *example) {
    const Penalty *penalty = &example->penalty;
    double value = penalty_value(penalty, example->z);
    assert_near(penalty_dual_scale(penalty, example->u), 1, 1e-10);
    assert_near(value + penalty_conjugate(penalty, example->u),
                vector_dot(example->size, example->z, example->u), 1e-12 * (1 + value));
    for (int64_t j = 0; j < example->size; j++)
        if (penalty_is_free(penalty, j))
            assert_true(example->z[j] == (penalty_is_nonnegative(penalty, j)
                                              ? fmax(example->point[j], 0)
                                              : example->point[j]));
}

static void check_curvature(Example *example) {
    const double step = 1e-7;
    double diagonal[MOST], vector[MOST], before[MOST];
    int64_t block[MOST];
    PenaltyCurvature curvature = {diagonal, vector, block, 0};
    take_prox(example, &curvature);
    vector_copy(example->size, example->u, before);
    for (int64_t j = 0; j < example->size; j++) {
        example->point[j] += step;
        take_prox(example, NULL);
        example->point[j] -= step;
        for (int64_t i = 0; i < example->size; i++) {
            double coupling = block[i] >= 0 && block[i] == block[j] ? vector[i] * vector[j] : 0;
            assert_near((i == j ? diagonal[j] : 0) + curvature.sign * coupling,
                        (example->u[i] - before[i]) / step, 1e-4 * (1 + example->metric[i]));
        }
    }
}

// At a solution no zero wants to enter; where zeros alone are left, a larger gradient would move
// one.
static void check_scores_and_largest_lambda(Example *example) {
    Penalty *penalty = &example->penalty;
    double score[MOST], descent[MOST];
    penalty_scores(penalty, example->z, example->u, score);
    for (int64_t j = 0; j < example->size; j++) {
        assert_true(!penalty_is_free(penalty, j) || isinf(score[j]));
        if (example->z[j] == 0 && !penalty_is_free(penalty, j))
            assert_at_most(score[j], 1 + 1e-10);
        example->metric[j] = 1;
        descent[j] = example->point[j];
    }
    double largest = penalty_largest_lambda(penalty, descent);
    bool quadratic = penalty->type == &KSUPPORT_PENALTY ||
                     (penalty->type == &ELASTIC_NET_PENALTY && penalty->l1_ratio == 0);
    for (int side = -1; side <= 1 && largest > 0; side += 2) {
        penalty->lambda = largest * (1 + side * 1e-9);
        take_prox(example, NULL);
        penalty_scores(penalty, (double[MOST]){0}, descent, score);
        bool moved = false;
        bool enters = false;
        for (int64_t j = 0; j < example->size; j++) {
            if (penalty_is_free(penalty, j))
                continue;
            assert_at_most(fabs(example->z[j]), 1e-3 * fabs(descent[j]));
            moved |= example->z[j] != 0;
            enters |= score[j] > 1;
        }
        assert_true(moved == enters && (quadratic || moved == (side < 0)));
    }
}

// Changing the units of z changes nothing but the units of the answer.
static void check_extreme_units(Example *example) {
    Penalty *penalty = &example->penalty;
    double *unit = ARENA_NEW(&example->arena, double, MOST);
    double scale[MOST], expected[MOST];
    double value = penalty_value(penalty, example->z);
    for (int64_t j = 0; j < example->size; j++) {
        scale[j] = pow(10, (double)(50 * (draw_below(&example->draws, 5) - 2)));
        unit[j] = (penalty->unit ? penalty->unit[j] : 1) * scale[j];
        expected[j] = example->z[j];
        example->point[j] /= scale[j];
        example->metric[j] *= square(scale[j]);
    }
    penalty->unit = unit;
    take_prox(example, NULL);
    for (int64_t j = 0; j < example->size; j++)
        assert_near(example->z[j] * scale[j], expected[j], expected[j] == 0 ? 0 : 1e-12);
    assert_near(penalty_value(penalty, example->z), value, 1e-11 * (1 + value));
}

static double prox_objective(const Example *example, const double *z) {
    double sum = penalty_value(&example->penalty, z);
    for (int64_t j = 0; j < example->size; j++)
        sum += example->metric[j] * square(z[j] - example->point[j]) / 2;
    return sum;
}

static void check_no_better_neighbour(Example *example) {
    double least = prox_objective(example, example->z);
    assert_true(isfinite(least));
    int64_t j = draw_below(&example->draws, example->size);
    for (int i = 0; i <= 100; i++) {
        example->z[j] = example->point[j] * i / 50;
        assert_at_most(least, prox_objective(example, example->z) * (1 + 1e-12));
    }
}

// Here the metric stays, so the penalty overwhelms some coordinates and vanishes on others.
static void check_lopsided_units(Example *example) {
    double *unit = ARENA_NEW(&example->arena, double, MOST);
    double decades = example->penalty.type == &L1_PENALTY ? 300 : 100;
    for (int64_t j = 0; j < example->size; j++)
        unit[j] = pow(10, decades * (double)(draw_below(&example->draws, 9) - 4) / 4);
    example->penalty.unit = unit;
    take_prox(example, NULL);
    check_no_better_neighbour(example);
}

static void check_restriction(Example *example) {
    const Penalty *whole = &example->penalty;
    int64_t kept[MOST], count = 0;
    double z[MOST];
    for (int64_t j = example->size - 1; j >= 0; j--) {
        if (whole->group[j] % 2) {
            z[count] = example->z[j];
            kept[count++] = j;
        } else {
            example->z[j] = 0;
        }
    }
    Penalty part;
    Error error = {0};
    assert_int_equal(penalty_restrict(whole, kept, count, &example->arena, &part, &error),
                     VADMM_OK);
    assert_near(penalty_value(&part, z), penalty_value(whole, example->z), 1e-12);
}

static void check_nan_is_kept(Example *example) {
    example->point[0] = example->u[0] = NAN;
    assert_true(isnan(penalty_dual_scale(&example->penalty, example->u)));
    assert_true(isnan(penalty_conjugate(&example->penalty, example->u)));
    take_prox(example, NULL);
    assert_true(isnan(example->z[0]) && isnan(penalty_value(&example->penalty, example->z)));
}

// The tangent lies above the penalty, and less than the weak convexity allows.
static void check_tangent(Example *example) {
    const Penalty *penalty = &example->penalty;
    double factor[MOST], other[MOST];
    penalty_tangent_factors(penalty, example->z, factor);
    Penalty tangent = *penalty;
    tangent.type = &L1_PENALTY;
    tangent.factor = factor;
    double distance = 0;
    for (int64_t j = 0; j < example->size; j++) {
        other[j] = fabs(example->z[j] + 0.1 * draw_normal(&example->draws));
        distance += square(other[j] - fabs(example->z[j]));
    }
    double excess = (penalty_value(&tangent, other) - penalty_value(&tangent, example->z)) -
                    (penalty_value(penalty, other) - penalty_value(penalty, example->z));
    assert_at_most(-excess, 1e-12);
    assert_at_most(excess, penalty_weak_convexity(penalty) * distance / 2 + 1e-12);
}

static void convex_proxes_are_optimal(void **state) {
    (void)state;
    for_examples(true, check_fenchel_equality);
    for_examples(true, check_curvature);
    for_examples(true, check_scores_and_largest_lambda);
}

static void concave_proxes_are_global_minimisers(void **state) {
    (void)state;
    for_examples(false, check_no_better_neighbour);
    for_examples(false, check_tangent);
}

static void all_penalties_take_extremes_and_restrictions(void **state) {
    (void)state;
    for (int convex = 0; convex <= 1; convex++) {
        for_examples(convex, check_extreme_units);
        for_examples(convex, check_lopsided_units);
        for_examples(convex, check_restriction);
        for_examples(convex, check_nan_is_kept);
    }
}

static void values_match_hand_calculations(void **state) {
    (void)state;
    // With the factors and units, f |b| is 3, 4, 0 and 12, and |b| is 3, 2, 5 and 12.
    const double z[] = {-3, 1, 5, 12};
    const double expected[] = {0,
                               38,
                               9.5 + 0.75 * 161,
                               10 * sqrt(2) + 24,
                               193,
                               4.5 + 22 / 3.0 + 6,
                               5.75 + 8 + 8,
                               9.5 + 0.75 * (10 * sqrt(2) + 24)};
    for (int64_t index = 0; penalty_at(index); index++) {
        Penalty penalty = {penalty_at(index),
                           4,
                           .lambda = 2,
                           .l1_ratio = 0.25,
                           .concavity = 3,
                           .k = 2,
                           .unit = (double[]){1, 2, 1, 1},
                           .factor = (double[]){1, 2, 0, 1},
                           .group = (int64_t[]){3, 3, 3, 0}};
        Arena arena = {0};
        assert_int_equal(penalty_prepare(&penalty, &arena, &(Error){0}), VADMM_OK);
        assert_ptr_equal(penalty_named(penalty_name(penalty.type)), penalty.type);
        assert_near(penalty_value(&penalty, z), expected[index], 1e-13);
        penalty.nonnegative = (bool[]){true, false, false, false};
        assert_true(isinf(penalty_value(&penalty, z)));
        arena_free(&arena);
    }
    assert_null(penalty_named("lasso"));
}

// The same coordinates one at a time, which no slice can get wrong.
static void check_against_single_coordinates(const Penalty *penalty, const double *u,
                                             const double *metric, Arena *arena) {
    double *z = ARENA_NEW(arena, double, penalty->size);
    double *scores = ARENA_NEW(arena, double, penalty->size);
    penalty_prox(penalty, u, metric, z, NULL);
    penalty_scores(penalty, z, u, scores);
    double value = 0, conjugate = 0, scale = 1, largest = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        Penalty one;
        double own = 0;
        assert_int_equal(penalty_restrict(penalty, &j, 1, arena, &one, &(Error){0}), VADMM_OK);
        penalty_prox(&one, u + j, metric + j, &own, NULL);
        assert_near(z[j], own, 1e-14 * fabs(own));
        penalty_scores(&one, z + j, u + j, &own);
        assert_true(scores[j] == own || fabs(scores[j] - own) <= 1e-14 * own);
        value += penalty_value(&one, z + j);
        conjugate += penalty_conjugate(&one, u + j);
        scale = fmin(scale, penalty_dual_scale(&one, u + j));
        largest = fmax(largest, penalty_largest_lambda(&one, u + j));
    }
    assert_near(penalty_value(penalty, z), value, 1e-12 * value);
    assert_near(penalty_conjugate(penalty, u), conjugate, 1e-12 * conjugate);
    assert_near(penalty_dual_scale(penalty, u), scale, 1e-14 * scale);
    assert_near(penalty_largest_lambda(penalty, u), largest, 1e-14 * largest);
}

static void a_long_separable_penalty_is_the_sum_of_its_coordinates(void **state) {
    (void)state;
    const PenaltyType *types[] = {&L1_PENALTY, &ELASTIC_NET_PENALTY, &MCP_PENALTY, &SCAD_PENALTY};
    for (uint64_t seed = 0; seed < 12; seed++) {
        Draws draws = {seed, 0};
        Arena arena = {0};
        Penalty penalty = draw_penalty(&draws, types[seed % 4], 4096 + (int64_t)seed, &arena);
        penalty.l1_ratio = 0.5;
        double *metric = draw_normals(&draws, penalty.size, &arena);
        for (int64_t j = 0; j < penalty.size; j++)
            metric[j] = exp(metric[j]);
        check_against_single_coordinates(&penalty, draw_normals(&draws, penalty.size, &arena),
                                         metric, &arena);
        arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_match_hand_calculations),
        cmocka_unit_test(convex_proxes_are_optimal),
        cmocka_unit_test(concave_proxes_are_global_minimisers),
        cmocka_unit_test(all_penalties_take_extremes_and_restrictions),
        cmocka_unit_test(a_long_separable_penalty_is_the_sum_of_its_coordinates),
    };
    return RUN_TESTS(tests);
}
