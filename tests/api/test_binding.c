// Ranks: 1 2 3
// The calls for bindings: the catalog of options, models as text, and studies of rows in memory.
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "support/harness.h"
#include "vadmm/catalog.h"
#include "vadmm/model_text.h"
#include "vadmm/study.h"

enum { ROWS = 60, COLUMNS = 4 };

typedef struct {
    double values[ROWS * COLUMNS], target[ROWS];
    vadmm_data data;
    vadmm_context *context;
    vadmm_options *options;
} Case;

// The target is 0 or 1.
static void open_case(Case *c, const char *loss, const char *lambda) {
    const Team *team = test_team();
    int64_t first = team_share(ROWS, team->rank, team->size);
    int64_t rows = team_share(ROWS, team->rank + 1, team->size) - first;
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t j = 0; j < COLUMNS; j++)
            c->values[i * COLUMNS + j] = random_normal(1, (uint64_t)(first + i), (uint64_t)j);
        c->target[i] = c->values[i * COLUMNS] > random_normal(2, (uint64_t)(first + i), 0);
    }
    c->data = (vadmm_data){sizeof c->data, rows, COLUMNS, c->values, .target = c->target};
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &c->context), VADMM_OK);
    assert_int_equal(vadmm_options_create(c->context, &c->options), VADMM_OK);
    assert_int_equal(vadmm_options_set(c->options, "loss", loss), VADMM_OK);
    assert_int_equal(vadmm_options_set(c->options, "lambda", lambda), VADMM_OK);
}

static void close_case(Case *c) {
    vadmm_options_destroy(c->options);
    vadmm_context_destroy(c->context);
}

static void every_listed_option_takes_its_default(void **state) {
    (void)state;
    Case c;
    open_case(&c, "squared", NULL);
    char text[64];
    int64_t count = 0;
    for (const char *name; (name = vadmm_option_name(count)); count++) {
        int64_t length = vadmm_option_describe(name, "default", text, sizeof text);
        assert_int_equal(length, strlen(text));
        assert_int_equal(vadmm_options_set(c.options, name, length ? text : NULL), VADMM_OK);
    }
    assert_true(count > 40);
    assert_null(vadmm_option_name(-1));
    close_case(&c);
}

static void options_and_losses_are_described(void **state) {
    (void)state;
    char text[16];
    assert_int_equal(vadmm_option_describe("stop", "choices", text, sizeof text), 13);
    assert_string_equal(text, "gap|residuals");
    vadmm_option_describe("lambda", "calls", text, sizeof text);
    assert_string_equal(text, "fit|verify");
    vadmm_option_describe("tau", "losses", text, sizeof text);
    assert_string_equal(text, "quantile");
    assert_true(vadmm_option_describe("tau", "help", NULL, 0) > (int64_t)sizeof text);
    assert_int_equal(vadmm_option_describe("output", "type", text, sizeof text), -1);
    assert_int_equal(vadmm_option_describe("tau", "colour", text, sizeof text), -1);
    assert_true(vadmm_options_apply(NULL, "folds", "fit"));
    assert_false(vadmm_options_apply(NULL, "tau", "fit"));
    assert_true(vadmm_loss_predicts("hinge", VADMM_PREDICT_CLASS));
    assert_false(vadmm_loss_predicts("hinge", VADMM_PREDICT_PROBABILITY));
    assert_false(vadmm_loss_predicts("none", VADMM_PREDICT_VALUE));
}

static void a_named_model_goes_to_text_and_back(void **state) {
    (void)state;
    static const char *const LABELS[] = {"no", "yes"};
    Case c;
    open_case(&c, "logistic", "0.01");
    vadmm_model *model = NULL;
    vadmm_model *copy = NULL;
    char *text = NULL;
    double coefficients[2][COLUMNS];
    assert_int_equal(vadmm_fit_data(c.context, &c.data, c.options, &model), VADMM_OK);
    assert_int_equal(vadmm_model_name_target(c.context, model, "y", LABELS, 1), VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_model_name_target(c.context, model, "y", LABELS, 2), VADMM_OK);
    assert_int_equal(vadmm_model_to_text(c.context, model, &text), VADMM_OK);
    assert_non_null(strstr(text, "\"classes\": [\"no\", \"yes\"]"));
    assert_int_equal(vadmm_model_from_text(c.context, text, &copy), VADMM_OK);
    vadmm_model_coefficients(model, VADMM_BEST, coefficients[0]);
    vadmm_model_coefficients(copy, VADMM_BEST, coefficients[1]);
    assert_true(coefficients[0][0] > 0);
    assert_memory_equal(coefficients[0], coefficients[1], sizeof coefficients[0]);
    assert_int_equal(vadmm_model_name_target(c.context, copy, "y", NULL, 0), VADMM_ERROR_USAGE);
    vadmm_model_destroy(copy);
    text[100] = '\0';
    assert_int_equal(vadmm_model_from_text(c.context, text, &copy), VADMM_ERROR_INPUT);
    assert_null(copy);
    assert_int_equal(vadmm_model_selection(c.context, model, &copy), VADMM_OK);
    assert_null(copy);
    vadmm_text_destroy(text);
    vadmm_model_destroy(model);
    close_case(&c);
}

static void a_cross_validated_fit_gives_its_path(void **state) {
    (void)state;
    Case c;
    open_case(&c, "squared", NULL);
    vadmm_model *model = NULL;
    vadmm_model *path = NULL;
    double coefficients[2][COLUMNS];
    assert_int_equal(vadmm_fit_data(c.context, &c.data, c.options, &model), VADMM_OK);
    assert_int_equal(vadmm_model_selection(c.context, model, &path), VADMM_OK);
    assert_true(vadmm_model_count(path) > 10);
    assert_near(vadmm_model_number(path, VADMM_BEST, "lambda"),
                vadmm_model_number(model, VADMM_BEST, "lambda"), 0);
    for (int64_t k = 0; k < vadmm_model_count(path); k++)
        assert_at_most(vadmm_model_number(model, VADMM_BEST, "cv_mean"),
                       vadmm_model_number(path, k, "cv_mean") * (1 + 2e-6));
    vadmm_model_coefficients(model, VADMM_BEST, coefficients[0]);
    vadmm_model_coefficients(path, VADMM_BEST, coefficients[1]);
    assert_near(coefficients[1][0], coefficients[0][0], 1e-3);
    vadmm_model_destroy(path);
    vadmm_model_destroy(model);
    close_case(&c);
}

static int stop_last_rank_at_seven(void *user, const vadmm_progress *progress) {
    (void)user;
    return progress->iteration >= 7 && test_team()->rank == test_team()->size - 1;
}

static void every_rank_gets_the_trace_of_a_study(void **state) {
    (void)state;
    Case c;
    open_case(&c, "squared", "0.01");
    vadmm_study *study = NULL;
    int64_t rows = 0;
    int64_t columns = 0;
    vadmm_options_set(c.options, "iterations", "30");
    vadmm_options_set(c.options, "x-error", "gaussian:0.01");
    assert_int_equal(vadmm_verify_data(c.context, &c.data, c.options, &study), VADMM_OK);
    const double *trace = vadmm_study_trace(study, &rows, &columns);
    assert_string_equal(vadmm_study_status(study), "complete");
    assert_non_null(strstr(vadmm_study_summary(study), "\"iterations\": 30"));
    assert_memory_equal(vadmm_study_columns(study), "iteration,suboptimality,eps_x,", 30);
    assert_int_equal(rows, 30);
    assert_near(trace[29 * columns], 30, 0);
    assert_true(trace[29 * columns + 2] > 0);
    vadmm_study_destroy(study);

    vadmm_context_set_progress(c.context, stop_last_rank_at_seven, NULL);
    assert_int_equal(vadmm_verify_data(c.context, &c.data, c.options, &study), VADMM_OK);
    vadmm_study_trace(study, &rows, NULL);
    assert_string_equal(vadmm_study_status(study), "interrupted");
    assert_in_range(rows, 7, 8);
    vadmm_study_destroy(study);

    vadmm_options_set(c.options, "scheme", "fit");
    assert_int_equal(vadmm_verify_data(c.context, &c.data, c.options, &study), VADMM_ERROR_USAGE);
    assert_null(study);
    close_case(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_listed_option_takes_its_default),
                                       cmocka_unit_test(options_and_losses_are_described),
                                       cmocka_unit_test(a_named_model_goes_to_text_and_back),
                                       cmocka_unit_test(a_cross_validated_fit_gives_its_path),
                                       cmocka_unit_test(every_rank_gets_the_trace_of_a_study)};
    return RUN_TESTS(tests);
}
