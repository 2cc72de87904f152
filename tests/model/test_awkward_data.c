// Ranks: 1 3
#include "support/harness.h"

#include "base/vector.h"
#include "support/referee.h"

static void assert_refused(Example *example, const char *word) {
    assert_int_equal(example_fit(example), VADMM_ERROR_INPUT);
    if (!strstr(example->error.message, word))
        fail_msg("'%s' is missing from: %s", word, example->error.message);
}

static void classifiers_need_two_classes(void **state) {
    (void)state;
    for (int hinge = 0; hinge <= 1; hinge++) {
        Example example =
            example_draw(hinge ? &HINGE_LOSS : &LOGISTIC_LOSS, &L1_PENALTY, SORTED_ROWS, false, 1);
        certified_fit(&example); // though some ranks see one class
        assert_true(example.report.classes[0] == 0 && example.report.classes[1] == 1);
        example.weights = example.y;
        assert_refused(&example, "class");
        example.weights = NULL;
        example.y[example.rows - 1] = 2;
        assert_refused(&example, "class");
        vector_fill(example.rows, 1, example.y);
        assert_refused(&example, "class");
        example_free(&example);
    }
}

static bool count_iteration(void *count, const Progress *progress) {
    (void)progress;
    ++*(int64_t *)count;
    return false;
}

static void separable_classes_are_named_promptly(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        Example example =
            example_draw(&LOGISTIC_LOSS, &L1_PENALTY, seed % 2 ? WIDE : PLAIN, false, seed);
        for (int64_t i = 0; i < example.rows; i++)
            example.y[i] = example.x[i * example.columns] > 0.5;
        example.settings.lambda = 1e-6;
        certified_fit(&example); // any penalty gives them an optimum
        int64_t iterations = 0;
        example.callbacks = (FitCallbacks){.progress = count_iteration, .context = &iterations};
        example.settings.lambda = 0;
        const char *said =
            example_fit(&example) == VADMM_OK ? example.report.note : example.error.message;
        assert_true(said && strstr(said, "separa"));
        assert_in_range(iterations, 0, 300);
        example_free(&example);
    }
}

static void an_outlying_feature_is_fitted(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        Example example = example_draw(&LOGISTIC_LOSS, &L1_PENALTY, PLAIN, false, seed);
        example.x[(example.rows - 1) * example.columns] = seed % 2 ? 1000 : -1000;
        example.settings.standardize = seed % 3 == 0;
        certified_fit(&example);
        example_free(&example);
    }
}

// Not every such problem fits in double precision, but whatever is claimed must be true.
static void extreme_magnitudes_are_never_falsely_certified(void **state) {
    (void)state;
    int64_t faults = 0;
    for (int64_t index = 0; index < 180; index++) {
        Example example = example_draw(loss_at(index % 6), penalty_at(index / 6 % 5), PLAIN, false,
                                       (uint64_t)index);
        double scale = index / 30 % 2 ? 1e200 : 1e-200;
        int64_t part = index / 60; // the features, the target, or both
        vector_scale(example.rows * example.columns, part != 1 ? scale : 1, example.x);
        vector_scale(example.rows, part != 0 ? scale : 1, example.y);
        example.settings.standardize = draw_one_in(&example.draws, 2);
        example.settings.max_iterations = 100;
        vadmm_status status = example_fit(&example);
        if (status == VADMM_OK && example.fit.model.outcome == OUTCOME_CERTIFIED)
            faults += !isfinite(example.fit.model.objective) || !referee_accepts(&example, true);
        else // standardised features lose their scale
            faults += part == 0 && example.settings.standardize;
        assert_true(status == VADMM_OK || status == VADMM_ERROR_NUMERICAL ||
                    status == VADMM_ERROR_INPUT);
        example_free(&example);
    }
    assert_int_equal(faults, 0);
}

static void a_bad_value_on_one_rank_fails_on_all(void **state) {
    (void)state;
    for (int64_t index = 0; index < 12; index++) {
        Example example = example_draw(loss_at(index % 6), &L1_PENALTY, PLAIN, false, 1);
        example.sparse = index >= 6;
        example.weights = ARENA_NEW(&example.arena, double, example.rows);
        assert_refused(&example, "weight");
        vector_fill(example.rows, 1, example.weights);
        int64_t last = example.rows - 1;
        double *places[] = {example.x + last * example.columns, example.y + last,
                            example.weights + last};
        for (int place = 0; place < 3; place++) {
            double kept = *places[place];
            *places[place] = index % 2 ? NAN : -INFINITY;
            assert_int_equal(example_fit(&example), VADMM_ERROR_INPUT);
            *places[place] = kept;
        }
        example.weights[last] = -1;
        assert_refused(&example, "weight");
        example.rows = 0;
        assert_refused(&example, "row");
        example_free(&example);
    }
}

static void a_strong_penalty_leaves_exact_zeros(void **state) {
    (void)state;
    for (int64_t index = 0; loss_at(index / 2); index++) {
        Example example = example_draw(loss_at(index / 2), index % 2 ? &GROUP_PENALTY : &L1_PENALTY,
                                       REDUNDANT_COLUMNS, false, 2);
        Model model = certified_fit(&example);
        double *coefficients = example_coefficients(&example, &model);
        assert_true(coefficients[1] == 0 && coefficients[3] == 0); // the constant columns
        example.settings.lambda = 100;
        assert_int_equal(certified_fit(&example).nonzeros, 0);
        example_free(&example);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(classifiers_need_two_classes),
        cmocka_unit_test(an_outlying_feature_is_fitted),
        cmocka_unit_test(a_bad_value_on_one_rank_fails_on_all),
        cmocka_unit_test(a_strong_penalty_leaves_exact_zeros),
        cmocka_unit_test(separable_classes_are_named_promptly),
        cmocka_unit_test(extreme_magnitudes_are_never_falsely_certified),
    };
    return RUN_TESTS(tests);
}
