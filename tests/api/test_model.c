// Ranks: 1 2 3
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/vector.h"
#include "support/harness.h"
#include "support/scratch.h"
#include "vadmm/model.h"

enum { ROWS = 40, COLUMNS = 4, STRIDE = 6 };
static const double LAMBDA = 0.1;

// Every rank builds all the data and passes its share. Of three ranks, the middle one has none.
typedef struct {
    double dense[ROWS][STRIDE], target[ROWS], values[ROWS * COLUMNS];
    int64_t row_start[ROWS + 1];
    int32_t column[ROWS * COLUMNS];
    int64_t first;
    vadmm_rows own_dense, own_sparse;
    vadmm_context *context;
    vadmm_options *options;
} Case;

static void open_case(Case *c) {
    const Team *team = test_team();
    *c = (Case){.first = team->rank == 0 ? 0 : 15};
    for (int i = 0, k = 0; i < ROWS; c->row_start[++i] = k) {
        c->dense[i][COLUMNS] = c->dense[i][COLUMNS + 1] = NAN;
        for (int j = 0; j < COLUMNS; j++)
            if ((i + j) % 3) {
                c->values[k] = c->dense[i][j] = random_normal(1, (uint64_t)i, (uint64_t)j);
                c->column[k++] = j;
            }
        c->target[i] = 1 + c->dense[i][0] - c->dense[i][2] + random_normal(2, 0, (uint64_t)i) / 4;
    }
    int64_t rows = (team->rank == team->size - 1 ? ROWS : 15) - c->first;
    c->own_dense = c->own_sparse = (vadmm_rows){.columns = COLUMNS};
    if (rows > 0) {
        c->own_dense =
            (vadmm_rows){rows, COLUMNS, c->dense[c->first], STRIDE, .target = c->target + c->first};
        c->own_sparse = (vadmm_rows){rows,
                                     COLUMNS,
                                     c->values,
                                     .row_start = c->row_start + c->first,
                                     .column = c->column,
                                     .target = c->target + c->first};
    }
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &c->context), VADMM_OK);
    assert_int_equal(vadmm_options_create(c->context, &c->options), VADMM_OK);
    assert_int_equal(vadmm_options_set_number(c->options, "lambda", LAMBDA), VADMM_OK);
}

static void close_case(Case *c) {
    vadmm_options_destroy(c->options);
    vadmm_context_destroy(c->context);
}

static double prediction(const Case *c, const vadmm_model *model, int64_t index, int64_t row) {
    double beta[COLUMNS];
    assert_int_equal(vadmm_model_coefficients(model, index, beta), VADMM_OK);
    return vadmm_model_number(model, index, "intercept") + vector_dot(COLUMNS, c->dense[row], beta);
}

static double lasso_objective(const Case *c, const vadmm_model *model) {
    double beta[COLUMNS];
    double objective = 0;
    vadmm_model_coefficients(model, VADMM_BEST, beta);
    for (int i = 0; i < ROWS; i++)
        objective += square(prediction(c, model, VADMM_BEST, i) - c->target[i]) / (2 * ROWS);
    for (int j = 0; j < COLUMNS; j++)
        objective += LAMBDA * fabs(beta[j]);
    return objective;
}

// Checks that the dual point is feasible, and returns its value.
static double lasso_dual(const Case *c, const double *dual) {
    double sums[COLUMNS + 2] = {0};
    for (int64_t i = 0; i < c->own_dense.rows; i++) {
        vector_add(COLUMNS, dual[i] / ROWS, c->dense[c->first + i], sums);
        sums[COLUMNS] += dual[i] / ROWS;
        sums[COLUMNS + 1] -= dual[i] * (dual[i] / 2 + c->target[c->first + i]) / ROWS;
    }
    team_sum(test_team(), sums, COLUMNS + 2);
    for (int j = 0; j < COLUMNS; j++)
        assert_at_most(fabs(sums[j]), LAMBDA + 1e-13);
    assert_near(sums[COLUMNS], 0, 1e-13);
    return sums[COLUMNS + 1];
}

static void dense_and_sparse_rows_get_a_certificate_that_checks(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    for (int sparse = 0; sparse < 2; sparse++) {
        vadmm_model *model = NULL;
        const vadmm_rows *rows = sparse ? &c.own_sparse : &c.own_dense;
        assert_int_equal(vadmm_fit(c.context, rows, c.options, &model), VADMM_OK);
        assert_string_equal(vadmm_model_status(model), "certified");
        double objective = lasso_objective(&c, model);
        double gap = vadmm_model_number(model, VADMM_BEST, "gap");
        assert_near(vadmm_model_number(model, 0, "objective"), objective, 1e-13);
        assert_at_most(objective - lasso_dual(&c, vadmm_model_dual(model)), gap + 1e-13);
        assert_at_most(gap, 1e-6 * objective);
        assert_true(isnan(vadmm_model_number(model, 1, "gap")));
        vadmm_model_destroy(model);
    }
    close_case(&c);
}

static void a_saved_path_predicts_as_the_fitted_one(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    ScratchFile scratch = scratch_file();
    vadmm_model *fitted = NULL;
    vadmm_model *loaded = NULL;
    vadmm_options_set(c.options, "lambda", NULL);
    vadmm_options_set(c.options, "folds", "4");
    vadmm_options_set_list(c.options, "lambdas", (double[]){0.01, 0.5, 0.1}, 3);
    assert_int_equal(vadmm_path(c.context, &c.own_dense, c.options, &fitted), VADMM_OK);
    assert_int_equal(vadmm_model_load(c.context, scratch.path, &loaded), VADMM_ERROR_FILE);
    assert_int_equal(vadmm_model_save(c.context, fitted, scratch.path), VADMM_OK);
    assert_int_equal(vadmm_model_load(c.context, scratch.path, &loaded), VADMM_OK);
    assert_int_equal(vadmm_model_count(loaded), 3);
    for (int64_t index = VADMM_ONE_STANDARD_ERROR; index < 3; index++) {
        double values[ROWS];
        const vadmm_rows *rows = index % 2 ? &c.own_sparse : &c.own_dense;
        assert_int_equal(vadmm_predict(c.context, loaded, index, rows, VADMM_PREDICT_VALUE, values),
                         VADMM_OK);
        for (int64_t i = 0; i < rows->rows; i++)
            assert_near(values[i], prediction(&c, fitted, index, c.first + i), 1e-14);
        assert_true(vadmm_model_number(loaded, index, "cv_mean") ==
                    vadmm_model_number(fitted, index, "cv_mean"));
    }
    vadmm_model_destroy(fitted);
    vadmm_model_destroy(loaded);
    scratch_file_remove(&scratch);
    close_case(&c);
}

static int stop_at_third(void *calls, const vadmm_progress *progress) {
    assert_int_equal(progress->iteration, ++*(int *)calls);
    return progress->iteration == 3;
}

static void a_callback_on_one_rank_stops_them_all(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    int calls = 0;
    vadmm_model *model = NULL;
    vadmm_options_set(c.options, "metric", "scalar");
    vadmm_options_set(c.options, "rho", "1000");
    vadmm_options_set(c.options, "no-polish", "true");
    if (test_team()->rank == test_team()->size - 1)
        vadmm_context_set_progress(c.context, stop_at_third, &calls);
    assert_int_equal(vadmm_fit(c.context, &c.own_dense, c.options, &model), VADMM_OK);
    assert_string_equal(vadmm_model_status(model), "interrupted");
    assert_near(vadmm_model_number(model, 0, "objective"), lasso_objective(&c, model), 1e-13);
    assert_in_range((int)team_largest(test_team(), calls), 3, 4);
    vadmm_model_destroy(model);
    close_case(&c);
}

// Spoils the last rank's arguments in one way, and returns what the message must then say. Faults
// from DISAGREEMENTS on are none with one rank.
enum { DISAGREEMENTS = 8, FAULTS = 13 };
static const char *spoil(int fault, Case *c, vadmm_rows *rows) {
    static const char *const NAMES[] = {"a", "b", "c", "d"};
    static const char *const WORDS[FAULTS] = {
        "must rise", "must rise", "row_start", "`target`", "`column`", "negative", "`stride`",
        "--tau",     "columns",   "sparse",    "weights",  "names",    "--lambda"};
    if (test_team()->rank < test_team()->size - 1)
        return WORDS[fault];
    int64_t last = c->row_start[ROWS] - 1;
    c->column[last] = fault == 0 ? COLUMNS : fault == 1 ? c->column[last - 1] : c->column[last];
    c->row_start[ROWS - 1] += fault == 2 ? 100 : 0;
    *rows = fault == 6 || fault == 9 ? c->own_dense : *rows;
    rows->target = fault == 3 ? NULL : rows->target;
    rows->column = fault == 4 ? NULL : rows->column;
    rows->rows = fault == 5 ? -1 : rows->rows;
    rows->stride = fault == 6 ? 1 : rows->stride;
    rows->columns += fault == 8;
    rows->weights = fault == 10 ? c->target : NULL;
    rows->names = fault == 11 ? NAMES : NULL;
    if (fault == 7 || fault == 12)
        vadmm_options_set(c->options, fault == 7 ? "tau" : "lambda", "0.3");
    return WORDS[fault];
}

static void one_rank_s_mistake_fails_on_all_with_one_message(void **state) {
    (void)state;
    for (int fault = 0; fault < (test_team()->size > 1 ? FAULTS : DISAGREEMENTS); fault++) {
        Case c;
        open_case(&c);
        vadmm_model *model = NULL;
        vadmm_rows rows = c.own_sparse;
        const char *words = spoil(fault, &c, &rows);
        assert_int_equal(vadmm_fit(c.context, &rows, c.options, &model), VADMM_ERROR_USAGE);
        assert_null(model);
        assert_non_null(strstr(vadmm_context_message(c.context), words));
        close_case(&c);
    }
}

static void null_handles_are_refused_or_ignored(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    vadmm_model *model = NULL;
    vadmm_context *context = NULL;
    bool root = team_is_root(test_team());
    assert_int_equal(vadmm_context_create(MPI_COMM_NULL, &context), VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_fit(NULL, &c.own_dense, NULL, &model), VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_fit(c.context, root ? NULL : &c.own_dense, NULL, &model),
                     VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_path(c.context, &c.own_dense, NULL, root ? NULL : &model),
                     VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_model_save(c.context, NULL, "unused"), VADMM_ERROR_USAGE);
    assert_int_equal(vadmm_predict(c.context, NULL, 0, &c.own_dense, VADMM_PREDICT_VALUE, NULL),
                     VADMM_ERROR_USAGE);
    vadmm_model_destroy(NULL);
    vadmm_options_destroy(NULL);
    vadmm_context_destroy(NULL);
    close_case(&c);
}

typedef struct {
    vadmm_context *context;
    int64_t iterations, logged_before;
    int ranks;
    int64_t lambda_index;
} Resumption;

static int log_a_letter(void *user, const vadmm_progress *progress) {
    Resumption *run = user;
    run->lambda_index = progress->lambda_index;
    run->iterations++;
    vadmm_context_log(run->context, "x", 1);
    return 0;
}

static int after_nine_lambdas(void *user) {
    return ((Resumption *)user)->lambda_index >= 9;
}

static void note_resumption(void *user, int ranks, const char *log, int64_t log_size) {
    Resumption *run = user;
    run->ranks = ranks;
    run->logged_before = log_size;
    assert_true(log_size == 0 || log[log_size - 1] == 'x');
}

static void an_interrupted_path_resumes_from_its_checkpoint(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    ScratchFile file = scratch_file();
    Resumption run = {c.context, .ranks = -1};
    vadmm_model *unbroken = NULL, *model = NULL;
    vadmm_options_set(c.options, "lambda", NULL);
    vadmm_options_set(c.options, "loss", "huber");
    vadmm_options_set(c.options, "lambda-count", "12");
    vadmm_context_set_progress(c.context, log_a_letter, &run);
    assert_int_equal(vadmm_path(c.context, &c.own_dense, c.options, &unbroken), VADMM_OK);
    int64_t total = run.iterations;

    run.iterations = run.lambda_index = 0;
    assert_int_equal(vadmm_context_set_checkpoint(c.context, file.path, 60, note_resumption, &run),
                     VADMM_OK);
    vadmm_context_set_interrupt(c.context, after_nine_lambdas, &run);
    assert_int_equal(vadmm_path(c.context, &c.own_dense, c.options, &model), VADMM_OK);
    assert_string_equal(vadmm_model_status(model), "interrupted");
    assert_int_equal(run.ranks, 0);
    vadmm_model_destroy(model);

    run.iterations = 0;
    vadmm_context_set_interrupt(c.context, NULL, NULL);
    assert_int_equal(vadmm_path(c.context, &c.own_dense, c.options, &model), VADMM_OK);
    assert_int_equal(run.ranks, test_team()->size);
    assert_true(run.iterations < total);
    assert_int_equal(run.logged_before, team_is_root(test_team()) ? total - run.iterations : 0);
    assert_near(vadmm_model_number(model, 11, "objective"),
                vadmm_model_number(unbroken, 11, "objective"), 0);
    vadmm_model_destroy(model);

    c.target[0]++;
    assert_int_equal(vadmm_path(c.context, &c.own_dense, c.options, &model), VADMM_ERROR_INPUT);
    assert_int_equal(vadmm_context_set_checkpoint(c.context, file.path, -1, NULL, NULL),
                     VADMM_ERROR_USAGE);
    vadmm_model_destroy(unbroken);
    scratch_file_remove(&file);
    close_case(&c);
}

static void the_ranks_parts_of_the_ledger_and_the_bound_add_up(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    vadmm_model *model = NULL;
    assert_int_equal(vadmm_options_set(c.options, "metric", "diagonal"), VADMM_OK);
    assert_int_equal(vadmm_fit(c.context, &c.own_dense, c.options, &model), VADMM_OK);
    assert_null(vadmm_model_bound_reason(model));
    const char *keys[] = {"errors_x", "bound_errors"};
    for (int k = 0; k < 2; k++) {
        double sum = 0;
        for (int rank = 0; rank < test_team()->size; rank++)
            sum += vadmm_model_rank_number(model, rank, keys[k]);
        assert_true(sum > 0);
        assert_near(vadmm_model_number(model, VADMM_BEST, keys[k]), sum, 1e-12 * sum);
        assert_true(isnan(vadmm_model_rank_number(model, test_team()->size, keys[k])));
    }
    vadmm_model_destroy(model);
    assert_int_equal(vadmm_options_set(c.options, "penalty", "mcp"), VADMM_OK);
    assert_int_equal(vadmm_fit(c.context, &c.own_dense, c.options, &model), VADMM_OK);
    assert_non_null(strstr(vadmm_model_bound_reason(model), "convex"));
    assert_true(isnan(vadmm_model_number(model, VADMM_BEST, "bound_inexact")));
    vadmm_model_destroy(model);
    close_case(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dense_and_sparse_rows_get_a_certificate_that_checks),
        cmocka_unit_test(a_saved_path_predicts_as_the_fitted_one),
        cmocka_unit_test(a_callback_on_one_rank_stops_them_all),
        cmocka_unit_test(one_rank_s_mistake_fails_on_all_with_one_message),
        cmocka_unit_test(the_ranks_parts_of_the_ledger_and_the_bound_add_up),
        cmocka_unit_test(null_handles_are_refused_or_ignored),
        cmocka_unit_test(an_interrupted_path_resumes_from_its_checkpoint),
    };
    return RUN_TESTS(tests);
}
