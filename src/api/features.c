#include "api/features.h"

#include "base/vector.h"

_Static_assert((int)VADMM_FLOAT64 == VALUES_DOUBLE && (int)VADMM_FLOAT32 == VALUES_FLOAT &&
                   (int)VADMM_INT8 == VALUES_INT8 && (int)VADMM_UINT8 == VALUES_UINT8 &&
                   (int)VADMM_INT16 == VALUES_INT16 && (int)VADMM_UINT16 == VALUES_UINT16 &&
                   (int)VADMM_ONES == VALUES_ONES,
               "the public types are numbered as ours");

vadmm_status features_take_view(const vadmm_data *given, int rank, vadmm_data *data, Error *error) {
    const size_t first_size = offsetof(vadmm_data, fold_labels) + sizeof data->fold_labels;
    const size_t largest_size = 4096;
    *data = (vadmm_data){0};
    if (!given)
        return features_refuse(rank, "the pointer is NULL; a rank without rows passes rows = 0",
                               error);
    if (given->size < first_size || given->size > largest_size)
        return features_refuse(rank, "`size` must be set to sizeof(vadmm_data)", error);
    for (size_t byte = sizeof *data; byte < given->size; byte++)
        if (((const unsigned char *)given)[byte])
            return features_refuse(rank, "a field is set that this version of vadmm lacks", error);
    memcpy(data, given, given->size < sizeof *data ? given->size : sizeof *data);
    return VADMM_OK;
}

// Whether all columns are in range, and fall or repeat only where a row begins.
VECTORISED static bool columns_rise(const int32_t *column, const int64_t *start, int64_t rows,
                                    int64_t columns) {
    if (start[0] == start[rows])
        return true;
    int64_t falls = 0;
    int32_t least = column[start[0]];
    int32_t largest = least;
#pragma omp simd reduction(+ : falls) reduction(min : least) reduction(max : largest)
    for (int64_t k = start[0] + 1; k < start[rows]; k++) {
        falls += column[k] <= column[k - 1];
        least = column[k] < least ? column[k] : least;
        largest = column[k] > largest ? column[k] : largest;
    }
    for (int64_t i = 1; i < rows; i++)
        if (start[i] > start[i - 1] && start[i] < start[rows])
            falls -= column[start[i]] <= column[start[i] - 1];
    return falls == 0 && least >= 0 && largest < columns;
}

// The first row whose columns do not rise, or -1. Short rows are checked many at a time.
static int64_t first_disordered_row(const Matrix *matrix) {
    const int64_t block = 64;
    const int64_t *start = matrix->row_start;
    for (int64_t first = 0; matrix_entries(matrix) > 0 && first < matrix->rows; first += block) {
        if (columns_rise(matrix->column, start + first, min_count(block, matrix->rows - first),
                         matrix->columns))
            continue;
        while (columns_rise(matrix->column, start + first, 1, matrix->columns))
            first++;
        return first;
    }
    return -1;
}

// `outer` and `inner` are "row" and "column", or for CSC the other way round.
static vadmm_status check_arrays(const Matrix *matrix, const char *outer, const char *inner,
                                 int rank, Error *error) {
    const int64_t *start = matrix->row_start;
    for (int64_t i = 0; i < matrix->rows; i++)
        if (start[i] < 0 || start[i + 1] < start[i])
            return FAIL(error, VADMM_ERROR_USAGE,
                        "the rows of rank %d: %s_start is negative or falls at %s %lld", rank,
                        outer, outer, (long long)i);
    if (matrix_entries(matrix) > 0 &&
        (!matrix->column || (!matrix->values && matrix->type != VALUES_ONES)))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the rows of rank %d: sparse %ss need both `%s` and `values`", rank, outer,
                    inner);
    return VADMM_OK;
}

static vadmm_status accept_csr(const vadmm_data *data, int rank, Matrix *features, Error *error) {
    features->row_start = data->row_start;
    features->column = data->column;
    TRY(check_arrays(features, "row", "column", rank, error));
    int64_t row = first_disordered_row(features);
    if (row >= 0)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the rows of rank %d: the columns of row %lld must rise, without repeats, "
                    "from 0 to at most %lld",
                    rank, (long long)row, (long long)features->columns - 1);
    return VADMM_OK;
}

static vadmm_status accept_csc(const vadmm_data *data, int rank, Arena *arena, Matrix *features,
                               Error *error) {
    Matrix columns = {data->columns,       data->rows,
                      data->values,        .row_start = data->column_start,
                      .column = data->row, .type = features->type};
    TRY(check_arrays(&columns, "column", "row", rank, error));
    for (int64_t k = data->column_start[0]; k < data->column_start[data->columns]; k++)
        if (data->row[k] < 0 || data->row[k] >= data->rows)
            return FAIL(error, VADMM_ERROR_USAGE,
                        "the rows of rank %d: row[%lld] is %d, and must be from 0 to %lld", rank,
                        (long long)k, (int)data->row[k], (long long)data->rows - 1);
    TRY(matrix_transpose(&columns, arena, features, error));
    int64_t row = first_disordered_row(features);
    if (row >= 0)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the rows of rank %d: a column has row %lld twice; add up repeated entries",
                    rank, (long long)row);
    return VADMM_OK;
}

static vadmm_status accept_dense(const vadmm_data *data, int rank, Matrix *features, Error *error) {
    int64_t length = data->column_major ? data->rows : data->columns;
    int64_t lines = data->column_major ? data->columns : data->rows;
    features->by_columns = data->column_major;
    features->stride = data->stride ? data->stride : length;
    if (data->type == VADMM_ONES)
        return features_refuse(rank, "VADMM_ONES is only for sparse rows", error);
    if (features->stride < length ||
        features->stride > INT64_MAX / (int64_t)sizeof(double) / max_count(lines, 1))
        return FAIL(error, VADMM_ERROR_USAGE,
                    "the rows of rank %d: `stride` is less than `%s`, or too large", rank,
                    data->column_major ? "rows" : "columns");
    if (!data->values && data->columns > 0)
        return features_refuse(rank, "`values` is NULL", error);
    return VADMM_OK;
}

// NULL if the fields describe one layout.
static const char *conflict_of_layouts(const vadmm_data *data) {
    if (data->column && !data->row_start)
        return "`column` is given without `row_start`";
    if (data->row && !data->column_start)
        return "`row` is given without `column_start`";
    if ((data->row_start != NULL) + (data->column_start != NULL) + (data->column_major != 0) > 1)
        return "give only one of `row_start`, `column_start` and `column_major`";
    return NULL;
}

vadmm_status features_accept(const vadmm_data *data, int rank, Arena *arena, Matrix *features,
                             Error *error) {
    if (data->rows < 0 || data->columns < 0 || data->columns > INT32_MAX)
        return features_refuse(
            rank, "`rows` or `columns` is negative, or `columns` is 2^31 or more", error);
    *features = (Matrix){data->rows, data->columns, data->values, .stride = data->columns};
    if (data->rows == 0)
        return VADMM_OK;
    if (data->type < VADMM_FLOAT64 || data->type > VADMM_ONES)
        return features_refuse(rank, "`type` is no vadmm_value_type", error);
    features->type = (ValueType)data->type;
    if (conflict_of_layouts(data))
        return features_refuse(rank, conflict_of_layouts(data), error);
    if (data->column_start)
        return accept_csc(data, rank, arena, features, error);
    return (data->row_start ? accept_csr : accept_dense)(data, rank, features, error);
}
