// Ranks: 1 3
#include "support/harness.h"

#include "base/vector.h"
#include "support/referee.h"

// A path keeps no duals, so a certified fit at the same lambda stands witness for its gaps.
static void check_models(Example *example) {
    assert_int_equal(example_path(example), VADMM_OK);
    const Path *path = &example->path;
    if (path->outcome != OUTCOME_CERTIFIED)
        example_print(example);
    assert_int_equal(path->outcome, OUTCOME_CERTIFIED);
    assert_int_equal(path->count, example->settings.lambda_count);
    for (int64_t i = 0; i < path->count; i++) {
        const Model *model = path->models + i;
        Verdict verdict = referee_judge(example, model, NULL);
        assert_int_equal(model->outcome, OUTCOME_CERTIFIED);
        assert_true(isfinite(model->lambda) && model->lambda > 0);
        assert_true(i == 0 || model->lambda < model[-1].lambda);
        assert_near(model->objective, verdict.objective, verdict.rounding);
        assert_at_most(model->gap, 1e-6 * model->objective + verdict.rounding);
        if (i % 4 == 3) {
            example->settings.lambda = model->lambda;
            assert_at_most(model->objective - model->gap,
                           certified_fit(example).objective + verdict.rounding);
        }
    }
}

static void every_lambda_is_certified(void **state) {
    (void)state;
    const Shape shapes[] = {PLAIN, WIDE, ILL_CONDITIONED, REDUNDANT_COLUMNS, HEAVY_TIES};
    for (int64_t index = 0; index < 24; index++) {
        Example example =
            example_draw(loss_at(index % 6), penalty_at(1 + index / 6), shapes[index % 5], true,
                         (uint64_t)(index + INT64_C(24) * test_team()->size));
        example.settings.lambda_count = 8;
        check_models(&example);
        example_free(&example);
    }
}

static void the_first_lambda_is_the_least_that_keeps_all_at_zero(void **state) {
    (void)state;
    for (int64_t index = 0; index < 18; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(1 + index / 6), PLAIN, false,
                                       (uint64_t)index);
        example.settings.lambda_count = 2;
        example.settings.standardize = index % 4 == 0;
        assert_int_equal(example_path(&example), VADMM_OK);
        Model first = example.path.models[0];
        assert_int_equal(first.nonzeros, 0);
        assert_near(example.path.models[1].lambda, 1e-3 * first.lambda, 1e-12 * first.lambda);
        // At a kink the slopes, and so the least such lambda, are not unique. Under the hinge a
        // whole class lies at the kink.
        const LossType *loss = example.settings.loss.type;
        double share = loss == &HINGE_LOSS ? 0.1 : isinf(loss->max_curvature) ? 0.5 : 0.98;
        example.settings.lambda = share * first.lambda;
        assert_true(certified_fit(&example).nonzeros > 0);
        example_free(&example);
    }
}

static double coefficient_norm(const Model *model) {
    return vector_norm(model->nonzeros, model->values);
}

static void a_ridge_path_runs_from_nearly_nothing_to_nearly_all(void **state) {
    (void)state;
    Example example = example_draw(&SQUARED_LOSS, &ELASTIC_NET_PENALTY, PLAIN, false, 1);
    example.settings.l1_ratio = 0;
    check_models(&example);
    assert_int_equal(example.path.count, 100);
    example.settings.lambda = 0;
    Model unpenalised = certified_fit(&example);
    assert_at_most(coefficient_norm(example.path.models), 0.01 * coefficient_norm(&unpenalised));
    assert_at_most(0.9 * coefficient_norm(&unpenalised),
                   coefficient_norm(example.path.models + 99));
    example_free(&example);
}

static void check_choices(const Path *path) {
    assert_int_equal(path->outcome, OUTCOME_CERTIFIED);
    double reach = path->cv_mean[path->best] + path->cv_error[path->best];
    for (int64_t i = 0; i < path->count; i++) {
        assert_at_most(path->cv_mean[path->best], path->cv_mean[i]);
        assert_true(path->cv_error[i] > 0);
        assert_true(i > path->one_standard_error ||
                    (path->cv_mean[i] <= reach) == (i == path->one_standard_error));
    }
}

static void any_rank_count_picks_the_same_lambda(void **state) {
    (void)state;
    Team alone;
    assert_int_equal(team_create(MPI_COMM_SELF, &alone, &(Error){0}), VADMM_OK);
    for (int64_t index = 0; loss_at(index); index++) {
        Example example =
            example_draw(loss_at(index), &ELASTIC_NET_PENALTY, SORTED_ROWS, false, (uint64_t)index);
        // This column is all zero in the training rows of one fold.
        for (int64_t i = 1; i < example.rows; i++)
            example.x[i * example.columns + 1] = 0;
        example.settings.standardize = index % 2;
        example.settings.lambda_count = 8;
        example.settings.folds = 3;
        assert_int_equal(example_path(&example), VADMM_OK);
        Path together = example.path;
        check_choices(&together);
        example.team = &alone;
        assert_int_equal(example_path(&example), VADMM_OK);
        assert_int_equal(together.best, example.path.best);
        assert_int_equal(together.one_standard_error, example.path.one_standard_error);
        for (int64_t i = 0; i < together.count; i++)
            assert_near(together.cv_mean[i], example.path.cv_mean[i], 2e-3 * together.cv_mean[i]);
        example_free(&example);
    }
    team_destroy(&alone);
}

// With a row to each fold, the curve can be recomputed without knowing how folds are drawn.
static void the_curve_is_the_held_out_loss(void **state) {
    (void)state;
    enum { ROWS = 12 };
    for (int sparse = 0; sparse <= 1; sparse++) {
        Example example = example_draw(&SQUARED_LOSS, &ELASTIC_NET_PENALTY, PLAIN, false, 5);
        example.rows = example.settings.folds = ROWS;
        example.sparse = sparse;
        example.settings.lambda_count = 1;
        example.settings.lambdas = &example.settings.lambda;
        example.settings.tolerance = 1e-12;
        assert_int_equal(example_path(&example), VADMM_OK);
        double weights[ROWS], sum = 0, squares = 0;
        example.weights = weights;
        for (int64_t i = 0; i < ROWS; i++) {
            vector_fill(ROWS, 1, weights);
            weights[i] = 0;
            Model model = certified_fit(&example);
            double eta =
                model.intercept + vector_dot(example.columns, example.x + i * example.columns,
                                             example_coefficients(&example, &model));
            sum += square(eta - example.y[i]) / 2;
            squares += square(square(eta - example.y[i]) / 2);
        }
        assert_near(example.path.cv_mean[0], sum / ROWS, 1e-5 * sum);
        assert_near(example.path.cv_error[0],
                    sqrt((squares - sum * sum / ROWS) / (ROWS - 1) / ROWS), 1e-5 * sum);
        example_free(&example);
    }
}

static void a_fit_without_lambda_takes_the_best_of_its_path(void **state) {
    (void)state;
    Example example = example_draw(&LOGISTIC_LOSS, &L1_PENALTY, PLAIN, false, 6);
    example.settings.lambda = NAN;
    example.settings.lambda_count = 10;
    Model model = certified_fit(&example);
    const Path *path = example.fit.selection;
    assert_int_equal(path->folds, 5);
    check_choices(path);
    assert_true(model.lambda == path->models[path->best].lambda);
    example_free(&example);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_lambda_is_certified),
        cmocka_unit_test(the_first_lambda_is_the_least_that_keeps_all_at_zero),
        cmocka_unit_test(any_rank_count_picks_the_same_lambda),
        cmocka_unit_test(the_curve_is_the_held_out_loss),
        cmocka_unit_test(a_fit_without_lambda_takes_the_best_of_its_path),
        cmocka_unit_test(a_ridge_path_runs_from_nearly_nothing_to_nearly_all),
    };
    return RUN_TESTS(tests);
}
