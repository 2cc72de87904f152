// Ranks: 1 2 3
// Every type and layout of vadmm_data gives the model of its twin in row-major doubles.
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "functions/loss/loss.h"
#include "linalg/values.h"
#include "support/harness.h"
#include "vadmm/data.h"

enum { ROWS = 90, COLUMNS = 11, PADDING = 3, ROOM = (ROWS + PADDING) * (COLUMNS + PADDING) };
typedef enum { BY_ROWS, BY_COLUMNS, CSR, CSC, LAYOUTS } Layout;

// This rank's share. Of three ranks, the middle one has none.
typedef struct {
    int64_t first, rows;
    double target[ROWS], classes[ROWS], amounts[ROWS], whole[ROWS];
    vadmm_context *context;
    vadmm_options *options;
} Case;

typedef struct {
    double values[ROOM];
    int64_t start[ROWS + 1];
    int32_t index[ROOM];
} Arrays;

// Each type's values reach both ends of its range, and two in three are zero.
static double entry(int32_t type, int64_t i, int64_t j) {
    static const double LOWEST[] = {-2, -2, INT8_MIN, 0, INT16_MIN, 0, 1};
    static const double HIGHEST[] = {2, 2, INT8_MAX, UINT8_MAX, INT16_MAX, UINT16_MAX, 1};
    double share = i == j ? 0 : i == j + 1 ? 1 : random_uniform(1, (uint64_t)i, (uint64_t)j);
    double value = LOWEST[type] + share * (HIGHEST[type] - LOWEST[type]);
    if (i > j + 1 && random_bits(2, (uint64_t)i, (uint64_t)j) % 3 != 0)
        return 0;
    return type == VADMM_FLOAT64 ? value : type == VADMM_FLOAT32 ? (float)value : round(value);
}

static void open_case(Case *c) {
    const Team *team = test_team();
    *c = (Case){.first = team->rank == 0 ? 0 : 37};
    c->rows = (team->rank == team->size - 1 ? ROWS : 37) - c->first;
    for (int64_t i = 0; i < c->rows; i++) {
        int64_t row = c->first + i;
        c->target[i] = 2 * (entry(VADMM_ONES, row, 0) - entry(VADMM_ONES, row, 5)) +
                       random_normal(3, 0, (uint64_t)row);
        c->classes[i] = c->target[i] > 0;
        c->amounts[i] = exp(c->target[i] / 3);
        c->whole[i] = (double)(1 + row % 3);
    }
    assert_int_equal(vadmm_context_create(MPI_COMM_WORLD, &c->context), VADMM_OK);
    assert_int_equal(vadmm_options_create(c->context, &c->options), VADMM_OK);
    vadmm_options_set(c->options, "lambda", "0.03");
    vadmm_options_set(c->options, "standardize", "true");
    vadmm_options_set(c->options, "tol", "1e-9");
}

static void close_case(Case *c) {
    vadmm_options_destroy(c->options);
    vadmm_context_destroy(c->context);
}

// The values of `source`, stored as `type`. CSC lists each column's rows backwards.
static vadmm_data lay_out(const Case *c, int32_t source, int32_t type, Layout layout, Arrays *to) {
    bool transposed = layout == BY_COLUMNS || layout == CSC;
    int64_t lines = transposed ? COLUMNS : c->rows;
    int64_t length = transposed ? c->rows : COLUMNS;
    memset(to->values, 0xff, sizeof to->values);
    to->start[0] = 0;
    for (int64_t line = 0, k = 0; line < lines; to->start[++line] = k)
        for (int64_t n = 0; n < length; n++) {
            int64_t place = layout == CSC ? length - 1 - n : n;
            double value = transposed ? entry(source, c->first + place, line)
                                      : entry(source, c->first + line, place);
            if (layout < CSR) {
                value_put((ValueType)type, to->values, line * (length + PADDING) + place, value);
            } else if (value != 0) {
                value_put((ValueType)type, to->values, k, value);
                to->index[k++] = (int32_t)place;
            }
        }
    return (vadmm_data){.size = sizeof(vadmm_data),
                        .rows = c->rows,
                        .columns = COLUMNS,
                        .values = type == VADMM_ONES ? NULL : to->values,
                        .type = type,
                        .column_major = layout == BY_COLUMNS,
                        .stride = length + PADDING,
                        .row_start = layout == CSR ? to->start : NULL,
                        .column = layout == CSR ? to->index : NULL,
                        .column_start = layout == CSC ? to->start : NULL,
                        .row = layout == CSC ? to->index : NULL,
                        .target = c->target};
}

static vadmm_model *fit(Case *c, vadmm_data data, const LossType *loss) {
    vadmm_model *model = NULL;
    data.target = loss->classifies ? c->classes : loss->log_link ? c->amounts : c->target;
    vadmm_options_set(c->options, "loss", loss->name);
    assert_int_equal(vadmm_fit_data(c->context, &data, c->options, &model), VADMM_OK);
    assert_string_equal(vadmm_model_status(model), "certified");
    return model;
}

static void assert_same_predictions(Case *c, const vadmm_model *model, const vadmm_data *one,
                                    const vadmm_data *other) {
    double values[2][ROWS];
    assert_int_equal(vadmm_predict_data(c->context, model, 0, one, VADMM_PREDICT_VALUE, values[0]),
                     VADMM_OK);
    assert_int_equal(
        vadmm_predict_data(c->context, model, 0, other, VADMM_PREDICT_VALUE, values[1]), VADMM_OK);
    for (int64_t i = 0; i < c->rows; i++)
        assert_near(values[0][i], values[1][i], 1e-13);
}

static void compare_layouts(Case *c, int32_t type, const LossType *loss) {
    Arrays arrays[2];
    vadmm_data twin = lay_out(c, type, VADMM_FLOAT64, BY_ROWS, &arrays[0]);
    vadmm_model *expected = fit(c, twin, loss);
    double objective = vadmm_model_number(expected, 0, "objective");
    assert_true(vadmm_model_number(expected, 0, "nonzeros") > 0);
    for (Layout layout = type == VADMM_ONES ? CSR : BY_ROWS; layout < LAYOUTS; layout++) {
        vadmm_data data = lay_out(c, type, type, layout, &arrays[1]);
        vadmm_model *model = fit(c, data, loss);
        assert_near(vadmm_model_number(model, 0, "objective"), objective, 1e-9 * objective);
        assert_same_predictions(c, model, &data, &twin);
        vadmm_model_destroy(model);
    }
    vadmm_model_destroy(expected);
}

static void every_type_and_layout_fits_as_its_twin(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    for (int32_t type = VADMM_FLOAT64; type <= VADMM_ONES; type++)
        for (int64_t loss = 0; loss_at(loss); loss++)
            compare_layouts(&c, type, loss_at(loss));
    close_case(&c);
}

static void ranks_may_differ_in_type_and_layout(void **state) {
    (void)state;
    Case c;
    Arrays arrays;
    open_case(&c);
    bool root = team_is_root(test_team());
    vadmm_model *twin =
        fit(&c, lay_out(&c, VADMM_INT16, VADMM_FLOAT64, BY_ROWS, &arrays), loss_at(0));
    vadmm_data data = lay_out(&c, VADMM_INT16, root ? VADMM_INT16 : VADMM_FLOAT64,
                              root ? BY_ROWS : BY_COLUMNS, &arrays);
    vadmm_model *model = fit(&c, data, loss_at(0));
    double objective = vadmm_model_number(twin, 0, "objective");
    assert_near(vadmm_model_number(model, 0, "objective"), objective, 1e-9 * objective);
    vadmm_model_destroy(model);
    vadmm_model_destroy(twin);
    close_case(&c);
}

static void a_path_is_cross_validated_as_its_twin(void **state) {
    (void)state;
    Case c;
    open_case(&c);
    vadmm_options_set(c.options, "lambda", NULL);
    vadmm_options_set(c.options, "lambdas", "0.3,0.03");
    vadmm_options_set(c.options, "folds", "3");
    double means[LAYOUTS];
    for (Layout layout = BY_ROWS; layout < LAYOUTS; layout++) {
        Arrays arrays;
        vadmm_model *model = NULL;
        vadmm_data data = lay_out(&c, VADMM_INT8, layout == BY_ROWS ? VADMM_FLOAT64 : VADMM_INT8,
                                  layout, &arrays);
        data.counts = c.rows > 0 ? c.whole : NULL;
        data.fold_labels = data.counts;
        assert_int_equal(vadmm_path_data(c.context, &data, c.options, &model), VADMM_OK);
        means[layout] = vadmm_model_number(model, 1, "cv_mean");
        assert_near(means[layout], means[BY_ROWS], 1e-6);
        vadmm_model_destroy(model);
    }
    close_case(&c);
}

// As a later version of the header would declare it.
typedef struct {
    vadmm_data data;
    const double *later;
} Extended;

// Faults from DISAGREEMENTS on are none with one rank.
static const char *const MESSAGES[] = {"`size`",
                                       "this version",
                                       "`type`",
                                       "VADMM_ONES",
                                       "less than `rows`",
                                       "only one of",
                                       "`row` is given",
                                       "column_start is negative or falls",
                                       "must be from 0 to",
                                       "twice",
                                       "need both `row`",
                                       "the count 1.5 is not a whole",
                                       "the fold label nan",
                                       "have counts",
                                       "have fold labels"};
enum { DISAGREEMENTS = 13, FAULTS = sizeof MESSAGES / sizeof *MESSAGES };

static void spoil(int fault, Case *c, Arrays *arrays, Extended *given) {
    vadmm_data *data = &given->data;
    data->size = fault == 0 ? 0 : data->size;
    given->later = fault == 1 ? c->target : NULL;
    data->type = fault == 2 ? 7 : fault == 3 ? VADMM_ONES : data->type;
    data->stride = fault == 4 ? c->rows - 1 : data->stride;
    data->row_start = fault == 5 ? arrays->start : NULL;
    data->column_start = fault == 6 ? NULL : data->column_start;
    arrays->start[1] += fault == 7 ? ROOM : 0;
    arrays->index[1] = fault == 8 ? (int32_t)c->rows : arrays->index[fault == 9 ? 0 : 1];
    data->row = fault == 10 ? NULL : data->row;
    c->whole[2] = fault == 11 ? 1.5 : fault == 12 ? NAN : 1;
    data->counts = fault == 11 || fault == 13 ? c->whole : NULL;
    data->fold_labels = fault == 12 || fault == 14 ? c->whole : NULL;
}

static void one_rank_s_mistake_fails_on_all_with_one_message(void **state) {
    (void)state;
    for (int fault = 0; fault < (test_team()->size > 1 ? FAULTS : DISAGREEMENTS); fault++) {
        Case c;
        Arrays arrays = {0};
        vadmm_model *model = NULL;
        open_case(&c);
        Extended given = {
            .data = lay_out(&c, VADMM_INT8, VADMM_INT8, fault < 5 ? BY_COLUMNS : CSC, &arrays)};
        given.data.size = sizeof given;
        if (test_team()->rank == test_team()->size - 1)
            spoil(fault, &c, &arrays, &given);
        assert_int_equal(vadmm_fit_data(c.context, &given.data, c.options, &model),
                         fault == 11 || fault == 12 ? VADMM_ERROR_INPUT : VADMM_ERROR_USAGE);
        assert_null(model);
        if (!strstr(vadmm_context_message(c.context), MESSAGES[fault]))
            fail_msg("fault %d gave \"%s\"", fault, vadmm_context_message(c.context));
        close_case(&c);
    }
}

static void fold_labels_are_refused_without_cross_validation(void **state) {
    (void)state;
    Case c;
    Arrays arrays;
    vadmm_model *model = NULL;
    open_case(&c);
    vadmm_data data = lay_out(&c, VADMM_INT8, VADMM_INT8, CSR, &arrays);
    data.fold_labels = c.whole;
    assert_int_equal(vadmm_fit_data(c.context, &data, c.options, &model), VADMM_ERROR_USAGE);
    assert_non_null(strstr(vadmm_context_message(c.context), "fold labels have no effect"));
    close_case(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_and_layout_fits_as_its_twin),
        cmocka_unit_test(ranks_may_differ_in_type_and_layout),
        cmocka_unit_test(a_path_is_cross_validated_as_its_twin),
        cmocka_unit_test(one_rank_s_mistake_fails_on_all_with_one_message),
        cmocka_unit_test(fold_labels_are_refused_without_cross_validation),
    };
    return RUN_TESTS(tests);
}
