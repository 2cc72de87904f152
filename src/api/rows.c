#include "api/rows.h"

#include <string.h>
#include <zlib.h>

#include "base/vector.h"

static vadmm_status refuse(int rank, const char *cause, Error *error) {
    return FAIL(error, VADMM_ERROR_USAGE, "the rows of rank %d: %s", rank, cause);
}

VECTORISED static bool columns_rise(const int32_t *column, int64_t count, int64_t columns) {
    int faults = count > 0 && (column[0] < 0 || column[count - 1] >= columns);
#pragma omp simd reduction(| : faults)
    for (int64_t k = 1; k < count; k++)
        faults |= column[k] <= column[k - 1];
    return !faults;
}

static vadmm_status check_sparse(const Matrix *matrix, int rank, Error *error) {
    const int64_t *start = matrix->row_start;
    for (int64_t i = 0; i < matrix->rows; i++)
        if (start[i] < 0 || start[i + 1] < start[i])
            return FAIL(error, VADMM_ERROR_USAGE,
                        "the rows of rank %d: row_start is negative or falls at row %lld", rank,
                        (long long)i);
    if (matrix_entries(matrix) == 0)
        return VADMM_OK;
    if (!matrix->column || !matrix->values)
        return refuse(rank, "sparse rows need both `column` and `values`", error);
    for (int64_t i = 0; i < matrix->rows; i++)
        if (!columns_rise(matrix->column + start[i], start[i + 1] - start[i], matrix->columns))
            return FAIL(error, VADMM_ERROR_USAGE,
                        "the rows of rank %d: the columns of row %lld must rise, without repeats, "
                        "from 0 to at most %lld",
                        rank, (long long)i, (long long)matrix->columns - 1);
    return VADMM_OK;
}

vadmm_status rows_check_features(const vadmm_rows *given, int rank, Matrix *features,
                                 Error *error) {
    if (!given)
        return refuse(rank, "the pointer is NULL; a rank without rows passes rows = 0", error);
    if (given->rows < 0 || given->columns < 0 || given->columns > INT32_MAX)
        return refuse(rank, "`rows` or `columns` is negative, or `columns` is 2^31 or more", error);
    *features = (Matrix){.rows = given->rows,
                         .columns = given->columns,
                         .values = given->values,
                         .stride = given->stride ? given->stride : given->columns,
                         .row_start = given->rows > 0 ? given->row_start : NULL,
                         .column = given->column};
    if (given->rows == 0)
        return VADMM_OK;
    if (given->row_start)
        return check_sparse(features, rank, error);
    if (given->column)
        return refuse(rank, "`column` is given without `row_start`", error);
    if (features->stride < given->columns ||
        features->stride > INT64_MAX / (int64_t)sizeof(double) / given->rows)
        return refuse(rank, "`stride` is less than `columns`, or too large", error);
    if (!given->values && given->columns > 0)
        return refuse(rank, "`values` is NULL", error);
    return VADMM_OK;
}

static vadmm_status check_own(const vadmm_rows *given, int rank, Rows *rows, int64_t *names_crc,
                              Error *error) {
    TRY(rows_check_features(given, rank, &rows->features, error));
    if (given->rows > 0 && !given->target)
        return refuse(rank, "`target` is NULL", error);
    uint64_t crc = given->names != NULL;
    for (int64_t j = 0; given->names && j < given->columns; j++) {
        if (!given->names[j])
            return refuse(rank, "a name is NULL", error);
        crc = crc32_z(crc, (const unsigned char *)given->names[j], strlen(given->names[j]) + 1);
    }
    *names_crc = (int64_t)crc;
    rows->target = given->target;
    rows->weights = given->weights;
    rows->names = given->names;
    return VADMM_OK;
}

// A rank without rows need not know how the others store theirs.
static void imitate(Rows *rows, bool sparse, bool weighted) {
    static const int64_t NO_ENTRIES[1];
    static const int32_t NO_COLUMNS[1];
    static const double NO_VALUES[1];
    rows->features.row_start = sparse ? NO_ENTRIES : NULL;
    rows->features.column = sparse ? NO_COLUMNS : NULL;
    rows->features.stride = rows->features.columns;
    rows->features.values = rows->target = NO_VALUES;
    rows->weights = weighted ? NO_VALUES : NULL;
}

vadmm_status rows_accept(Team *team, const vadmm_rows *given, Rows *rows, Error *error) {
    enum { COLUMNS, NAMES, SPARSE, WEIGHTED, TRAITS };
    static const char *const SUBJECTS[] = {"the number of columns", "the names of the columns",
                                           "whether the rows are sparse",
                                           "whether the rows have weights"};
    int64_t own[TRAITS] = {0};
    *rows = (Rows){0};
    check_own(given, team->rank, rows, &own[NAMES], error);
    TRY(team_agree(team, error));
    bool empty = rows->features.rows == 0;
    own[COLUMNS] = rows->features.columns;
    own[SPARSE] = matrix_is_sparse(&rows->features);
    own[WEIGHTED] = !empty && rows->weights;
    int64_t largest[TRAITS];
    memcpy(largest, own, sizeof own);
    team_max_counts(team, largest, TRAITS);
    for (int trait = 0; trait < (empty ? SPARSE : TRAITS); trait++)
        if (own[trait] != largest[trait])
            error_record(error, VADMM_ERROR_USAGE, "the ranks disagree on %s", SUBJECTS[trait]);
    if (empty)
        imitate(rows, largest[SPARSE], largest[WEIGHTED]);
    return team_agree(team, error);
}

vadmm_rows rows_as_view(const Rows *rows) {
    const Matrix *matrix = &rows->features;
    return (vadmm_rows){.rows = matrix->rows,
                        .columns = matrix->columns,
                        .values = matrix->values,
                        .stride = matrix->stride,
                        .row_start = matrix->row_start,
                        .column = matrix->column,
                        .target = rows->target,
                        .weights = rows->weights,
                        .names = rows->names};
}
