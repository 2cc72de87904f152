// Ranks: 1 3
//
// Problems that are the same in another form have the same answer.
#include "support/harness.h"

#include "base/vector.h"
#include "support/referee.h"

// Under a ridge term the coefficients are unique, and a gap of 1e-12 fixes them to about 1e-5.
static Example strongly_convex(const LossType *loss, uint64_t seed) {
    Example example = example_draw(loss, &ELASTIC_NET_PENALTY, PLAIN, false, seed);
    example.settings.tolerance = 1e-12;
    example.settings.standardize = seed % 2;
    return example;
}

static void assert_same_coefficients(Example *example, Model first, Model second) {
    double *a = example_coefficients(example, &first);
    double *b = example_coefficients(example, &second);
    assert_true(first.nonzeros > 0);
    assert_near(first.objective, second.objective, 1e-10 * first.objective);
    for (int64_t j = 0; j < example->columns; j++)
        assert_near(a[j], b[j], 3e-5);
}

static void shifting_the_target_moves_only_the_intercept(void **state) {
    (void)state;
    const double shift = 4096;
    for (int64_t index = 0; loss_at(index); index++) {
        if (!loss_is_of_residual(loss_at(index)))
            continue;
        Example example = strongly_convex(loss_at(index), (uint64_t)index);
        example.rows -= 1 - example.rows % 2; // an odd count has one median
        Model before = certified_fit(&example);
        for (int64_t i = 0; i < example.rows; i++)
            example.y[i] += shift;
        Model after = certified_fit(&example);
        assert_same_coefficients(&example, before, after);
        assert_near(after.intercept - shift, before.intercept, 1e-4);
        example_free(&example);
    }
}

static void repeat_rows(Example *example) {
    double *x = ARENA_NEW(&example->arena, double, 3 * example->rows * example->columns);
    double *y = ARENA_NEW(&example->arena, double, 3 * example->rows);
    int64_t rows = 0;
    for (int64_t i = 0; i < example->rows; i++) {
        for (int copy = 0; copy < example->weights[i]; copy++) {
            vector_copy(example->columns, example->x + i * example->columns,
                        x + rows * example->columns);
            y[rows++] = example->y[i];
        }
    }
    example->x = x;
    example->y = y;
    example->rows = rows;
    example->weights = NULL;
}

static double first_lambda(Example *example) {
    example->settings.lambda_count = 1;
    assert_int_equal(example_path(example), VADMM_OK);
    return example->path.models[0].lambda;
}

static void integer_weights_equal_repeated_rows(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index / 2); index++) {
        Example example = strongly_convex(loss_at(index / 2), (uint64_t)index);
        example.weights = ARENA_NEW(&example.arena, double, example.rows);
        for (int64_t i = 0; i < example.rows; i++)
            example.weights[i] = (double)draw_below(&example.draws, 4);
        Model weighted = certified_fit(&example);
        double lambda = first_lambda(&example);
        repeat_rows(&example);
        assert_same_coefficients(&example, weighted, certified_fit(&example));
        assert_near(first_lambda(&example), lambda, 1e-6 * lambda);
        example_free(&example);
    }
}

static void sparse_and_dense_storage_agree(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index / 2); index++) {
        Example example = strongly_convex(loss_at(index / 2), (uint64_t)index);
        // The first column is all zero on every rank but the last.
        for (int64_t i = 0; i < example.rows * example.columns; i++)
            if (i % example.columns ? draw_one_in(&example.draws, 2)
                                    : i / example.columns < example.rows - 9)
                example.x[i] = 0;
        Model dense = certified_fit(&example);
        example.sparse = true;
        assert_same_coefficients(&example, dense, certified_fit(&example));
        example_free(&example);
    }
}

static void every_run_gives_the_same_bits(void **state) {
    (void)state;
    for (int64_t index = 0; index < 42; index++) {
        Example example =
            example_draw(loss_at(index % 6), penalty_at(index / 6), PLAIN, true, (uint64_t)index);
        assert_int_equal(example_fit(&example), VADMM_OK);
        Model first = example.fit.model;
        double *dual = example.dual;
        assert_int_equal(example_fit(&example), VADMM_OK);
        assert_same_bits(&first, &example.fit.model);
        assert_memory_equal(dual, example.dual, (size_t)example.rows * sizeof *dual);
        // The same on every rank, too.
        double own[] = {first.objective, -first.objective, first.intercept, -first.intercept};
        team_max(example.team, own, 4);
        assert_true(own[0] == -own[1] && own[2] == -own[3]);
        example_free(&example);
    }
}

static void duals_on_workers_follow_the_same_iterates(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index / 2); index++) {
        Example example = strongly_convex(loss_at(index / 2), (uint64_t)index);
        example.settings.polish = false;
        example.settings.max_iterations = 3;
        example.settings.metric = index % 2 ? METRIC_SCALAR : METRIC_AUTO;
        assert_int_equal(example_fit(&example), VADMM_OK);
        Model on_root = example.fit.model;
        example.settings.duals_on_workers = true;
        assert_int_equal(example_fit(&example), VADMM_OK);
        assert_int_equal(example.fit.model.iterations, on_root.iterations);
        assert_same_coefficients(&example, on_root, example.fit.model);
        example_free(&example);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shifting_the_target_moves_only_the_intercept),
        cmocka_unit_test(integer_weights_equal_repeated_rows),
        cmocka_unit_test(sparse_and_dense_storage_agree),
        cmocka_unit_test(every_run_gives_the_same_bits),
        cmocka_unit_test(duals_on_workers_follow_the_same_iterates),
    };
    return RUN_TESTS(tests);
}
