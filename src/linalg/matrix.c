#include "linalg/matrix.h"

// Column by column, so that each cache line is fetched once.
SPECIALISED void gather_rows(ValueType type, const Matrix *matrix, int64_t first, int64_t count,
                             double *restrict to) {
    for (int64_t j = 0; j < matrix->columns; j++)
        for (int64_t i = 0; i < count; i++)
            to[i * matrix->columns + j] =
                value_at(type, matrix->values, j * matrix->stride + first + i);
}

const double *matrix_rows(const Matrix *matrix, int64_t first, int64_t count, double *scratch) {
    bool sparse = matrix_is_sparse(matrix);
    int64_t start = sparse ? matrix->row_start[first] : first * matrix->stride;
    int64_t entries = sparse ? matrix->row_start[first + count] - start : count * matrix->columns;
    bool adjacent = sparse || count == 1 || matrix->stride == matrix->columns;
    if (matrix->by_columns)
        WITH_STORED_TYPE(matrix->type, gather_rows, matrix, first, count, scratch);
    else if (adjacent && matrix->type == VALUES_DOUBLE && entries > 0)
        return (const double *)matrix->values + start;
    else if (adjacent)
        values_widen(matrix->type, matrix->values, start, 1, entries, scratch);
    else
        for (int64_t i = 0; i < count; i++)
            values_widen(matrix->type, matrix->values, start + i * matrix->stride, 1,
                         matrix->columns, scratch + i * matrix->columns);
    return scratch;
}

// next[j] is where the next entry of column j goes.
SPECIALISED void scatter_entries(ValueType type, const Matrix *matrix, int64_t *next, int32_t *row,
                                 void *values) {
    for (int64_t i = 0; i < matrix->rows; i++)
        for (int64_t k = matrix->row_start[i]; k < matrix->row_start[i + 1]; k++) {
            int64_t place = next[matrix->column[k]]++;
            row[place] = (int32_t)i;
            value_copy(type, matrix->values, k, values, place);
        }
}

// A counting sort. The starts are counted one place late, so that filling moves them into place.
vadmm_status matrix_transpose(const Matrix *matrix, Arena *arena, Matrix *transposed,
                              Error *error) {
    int64_t entries = matrix_entries(matrix);
    int64_t *start = ARENA_NEW(arena, int64_t, matrix->columns + 2);
    int32_t *row = ARENA_NEW(arena, int32_t, entries);
    void *values = values_allocate(matrix->type, entries, arena);
    TRY(arena_status(arena, error));
    for (int64_t k = matrix->row_start[0]; k < matrix->row_start[matrix->rows]; k++)
        start[(int64_t)matrix->column[k] + 2]++;
    for (int64_t j = 0; j < matrix->columns; j++)
        start[j + 2] += start[j + 1];
    WITH_ANY_TYPE(matrix->type, scatter_entries, matrix, start + 1, row, values);
    *transposed = (Matrix){matrix->columns,    matrix->rows,  values,
                           .row_start = start, .column = row, .type = matrix->type};
    return VADMM_OK;
}
