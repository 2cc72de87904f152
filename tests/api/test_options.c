#include <math.h>
#include <string.h>

#include "api/context.h"
#include "api/fit_settings.h"
#include "api/lists.h"
#include "support/harness.h"

static const char *const NAMES[] = {"age", "area=north", "area=south", "BMI", "7"};
static const char *const AREAS[] = {"east", "north", "south"};
static const SourceColumn COLUMNS[] = {
    {.name = "age"}, {.name = "area", .levels = {AREAS, 3}}, {.name = "BMI"}, {.name = "7"}};
static const Schema SCHEMA = {.named = true, .columns = COLUMNS, .column_count = 4};
static const Features FEATURES = {5, NAMES, &SCHEMA};

static void the_table_is_well_formed(void **state) {
    (void)state;
    vadmm_context *context = NULL;
    vadmm_options *options = NULL;
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &context), VADMM_OK);
    assert_int_equal(vadmm_options_create(context, &options), VADMM_OK);
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const Option *option = option_at(id);
        assert_int_equal(option_named(option->name), id);
        assert_true(option->uses && option->help);
        assert_true((option->type == OPTION_SWITCH) == (option->value == NULL));
        assert_true(strlen(option_full_help(option).text) < OPTION_TEXT_SIZE - 1);
        assert_int_equal(options_put(options, id, option->fallback, &context->error), VADMM_OK);
    }
    vadmm_options_destroy(options);
    vadmm_context_destroy(context);
}

static void an_option_is_refused_by_every_use_that_does_not_list_it(void **state) {
    (void)state;
    vadmm_context *context = NULL;
    vadmm_options *options = NULL;
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &context), VADMM_OK);
    assert_int_equal(vadmm_options_create(context, &options), VADMM_OK);
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        OptionText choice = option_choice_name(option_at(id), 0);
        const char *values[] = {choice.text, "1", "2", "0.5", "1.5"};
        for (int i = 0; i < 5 && !option_given(options, id); i++)
            options_put(options, id, values[i], &(Error){0});
        for (unsigned use = FOR_FIT; use <= FOR_SOLVE; use *= 2)
            if (!(option_at(id)->uses & use))
                assert_int_equal(options_check(options, use, &(Error){0}), VADMM_ERROR_USAGE);
        options_put(options, id, NULL, &(Error){0});
    }
    vadmm_options_destroy(options);
    vadmm_context_destroy(context);
}

static void the_defaults_are_those_of_the_solver(void **state) {
    (void)state;
    Arena arena = {0};
    Error error = {0};
    FitSettings found;
    FitSettings expected = fit_default_settings();
    assert_int_equal(fit_settings_from_options(NULL, &(Rows){0}, NULL, &arena, &found, &error), 0);
#define SAME(field) assert_memory_equal(&found.field, &expected.field, sizeof found.field)
    SAME(loss), SAME(l1_ratio), SAME(k), SAME(intercept), SAME(tolerance), SAME(max_iterations);
    SAME(time_limit), SAME(stop), SAME(absolute_tolerance), SAME(relative_tolerance), SAME(metric);
    SAME(rho), SAME(dual_step), SAME(accuracy), SAME(polish), SAME(lambda_count), SAME(folds);
    SAME(seed), SAME(standardize), SAME(nonnegative), SAME(duals_on_workers);
#undef SAME
    assert_ptr_equal(found.penalty, expected.penalty);
    assert_true(isnan(found.lambda) && isnan(found.concavity) && isnan(found.inner_tolerance));
}

static void a_bad_value_is_explained_and_changes_nothing(void **state) {
    (void)state;
    const char *cases[][3] = {
        {"lambda", "-1", "at least 0"}, {"lambda", "nan", "'nan'"},
        {"lambda", "1x", "'1x'"},       {"lambda", "", "empty"},
        {"max-iter", "2.5", "whole"},   {"seed", "1e30", "whole"},
        {"loss", "square", "squared"},  {"lamda", "1", "nearest is lambda"},
        {"output", "f", "program"},     {"standardize", "2", "true or false"}};
    vadmm_context *context = NULL;
    vadmm_options *options = NULL;
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &context), VADMM_OK);
    assert_int_equal(vadmm_options_create(context, &options), VADMM_OK);
    assert_int_equal(vadmm_options_set_number(options, "lambda", 0.1 + 0.2), VADMM_OK);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_int_equal(vadmm_options_set(options, cases[i][0], cases[i][1]), VADMM_ERROR_USAGE);
        assert_non_null(strstr(vadmm_context_message(context), cases[i][2]));
    }
    assert_true(option_number(options, OPT_LAMBDA) == 0.1 + 0.2);
    assert_int_equal(vadmm_options_set(options, "max_iter", "1e3"), VADMM_OK);
    assert_int_equal(option_integer(options, OPT_MAX_ITER), 1000);
    assert_string_equal(vadmm_context_message(context), "");
    assert_int_equal(vadmm_options_set(options, "lambda", NULL), VADMM_OK);
    assert_false(option_given(options, OPT_LAMBDA));
    vadmm_options_destroy(options);
    vadmm_context_destroy(context);
}

// `pattern` has a letter for each feature's group, or is NULL where the list must be refused.
static void assert_groups(const char *text, const char *pattern) {
    Arena arena = {0};
    Error error = {0};
    const int64_t *groups = NULL;
    assert_int_equal(list_groups(text, &FEATURES, &arena, &groups, &error),
                     pattern ? VADMM_OK : VADMM_ERROR_USAGE);
    for (int i = 0; pattern && i < 5; i++) {
        assert_in_range(groups[i], 0, 4);
        for (int j = 0; j < i; j++)
            assert_int_equal(groups[i] == groups[j], pattern[i] == pattern[j]);
    }
    arena_free(&arena);
}

static void groups_come_from_names_positions_or_labels(void **state) {
    (void)state;
    assert_groups(NULL, "abbcd");
    assert_groups("age, bmi", "abbac");
    assert_groups("area,7;1", "abbcb");
    assert_groups("area=north;4-5", "abcdd");
    assert_groups("1,2;3,4,5", "aabbb");
    assert_groups("1,2\r\n3,4,5\r\n", "aabbb");
    assert_groups("20,20,0,9,0", "aabcb");
    assert_groups("1\n1\n2\n2\n2\n", "aabbb");
    const char *refused[] = {"1,1,2", "age;age", "1-3;3", "0-2", "4-6", "3-2", "height", "1-"};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_groups(refused[i], NULL);
}

static void factors_and_lambdas_are_read(void **state) {
    (void)state;
    Arena arena = {0};
    Error error = {0};
    const double *values = NULL;
    int64_t count = 0;
    assert_int_equal(list_factors("area=2, area=south=3,4-5=0", &FEATURES, &arena, &values, &error),
                     VADMM_OK);
    assert_memory_equal(values, ((double[]){1, 2, 3, 0, 0}), 5 * sizeof *values);
    assert_int_equal(list_factors("0 1 2 3 .5", &FEATURES, &arena, &values, &error), VADMM_OK);
    assert_memory_equal(values, ((double[]){0, 1, 2, 3, 0.5}), 5 * sizeof *values);
    assert_int_equal(list_lambdas("0.1,2,0,2", &arena, &values, &count, &error), VADMM_OK);
    assert_int_equal(count, 3);
    assert_memory_equal(values, ((double[]){2, 0.1, 0}), 3 * sizeof *values);
    const char *refused[] = {"1,1", "age=-1", "age", "1,1,1,1,-inf", "1,1,1,1,nan", "height=1"};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_int_equal(list_factors(refused[i], &FEATURES, &arena, &values, &(Error){0}),
                         VADMM_ERROR_USAGE);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_is_well_formed),
        cmocka_unit_test(an_option_is_refused_by_every_use_that_does_not_list_it),
        cmocka_unit_test(the_defaults_are_those_of_the_solver),
        cmocka_unit_test(a_bad_value_is_explained_and_changes_nothing),
        cmocka_unit_test(groups_come_from_names_positions_or_labels),
        cmocka_unit_test(factors_and_lambdas_are_read)};
    return RUN_TESTS(tests);
}
