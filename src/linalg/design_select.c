// Copies of parts of a design.
#include "base/vector.h"
#include "linalg/design.h"

typedef struct {
    double *values;
    int64_t *row_start;
    int32_t *column;
} SparseArrays;

// `entries` may be an overestimate: pages that are never written take no memory.
static SparseArrays take_sparse(int64_t rows, int64_t entries, Arena *arena) {
    SparseArrays arrays;
    arrays.values = ARENA_NEW(arena, double, entries + 1);
    arrays.row_start = ARENA_NEW(arena, int64_t, rows + 1);
    arrays.column = ARENA_NEW(arena, int32_t, entries + 1);
    return arrays;
}

static Matrix sparse_matrix(int64_t rows, int64_t columns, const SparseArrays *arrays) {
    return (Matrix){rows, columns, arrays->values, 0, arrays->row_start, arrays->column};
}

static vadmm_status copy_sparse_columns(const Matrix *whole, const int64_t *columns, int64_t count,
                                        Arena *arena, Matrix *part, Error *error) {
    int32_t *position = ARENA_NEW(arena, int32_t, whole->columns); // from 1; 0 is left out
    SparseArrays to =
        take_sparse(whole->rows, min_count(matrix_entries(whole), whole->rows * count), arena);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < count; j++)
        position[columns[j]] = (int32_t)(j + 1);
    int64_t kept = 0;
    for (int64_t i = 0; i < whole->rows; i++) {
        // Every entry is written and only the wanted ones are kept: a branch here is unpredictable.
        for (int64_t k = whole->row_start[i], end = whole->row_start[i + 1]; k < end; k++) {
            int32_t place = position[whole->column[k]];
            to.values[kept] = whole->values[k];
            to.column[kept] = place - 1;
            kept += place != 0;
        }
        to.row_start[i + 1] = kept;
    }
    *part = sparse_matrix(whole->rows, count, &to);
    return VADMM_OK;
}

static vadmm_status copy_dense_columns(const Matrix *whole, const int64_t *columns, int64_t count,
                                       Arena *arena, Matrix *part, Error *error) {
    double *values = ARENA_NEW(arena, double, whole->rows *count);
    TRY(arena_status(arena, error));
    for (int64_t i = 0; i < whole->rows; i++)
        for (int64_t j = 0; j < count; j++)
            values[i * count + j] = whole->values[i * whole->stride + columns[j]];
    *part = (Matrix){.rows = whole->rows, .columns = count, .values = values, .stride = count};
    return VADMM_OK;
}

vadmm_status design_select_columns(const Design *whole, const int64_t *columns, int64_t count,
                                   Arena *arena, Design *part, Error *error) {
    Matrix matrix = whole->matrix;
    if (count < matrix.columns && count > 0 && matrix_is_sparse(&matrix))
        TRY(copy_sparse_columns(&whole->matrix, columns, count, arena, &matrix, error));
    else if (count < matrix.columns)
        TRY(copy_dense_columns(&whole->matrix, columns, count, arena, &matrix, error));
    design_allocate(part, &matrix, arena);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < count; j++) {
        part->centre[j] = whole->centre[columns[j]];
        part->scale[j] = whole->scale[columns[j]];
    }
    part->scale[count] = whole->scale[whole->size - 1];
    return VADMM_OK;
}

static vadmm_status copy_sparse_rows(const Matrix *whole, const int64_t *rows, int64_t count,
                                     Arena *arena, Matrix *part, Error *error) {
    int64_t entries = 0;
    for (int64_t i = 0; i < count; i++)
        entries += whole->row_start[rows[i] + 1] - whole->row_start[rows[i]];
    SparseArrays to = take_sparse(count, entries, arena);
    TRY(arena_status(arena, error));
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        for (int64_t k = whole->row_start[rows[i]]; k < whole->row_start[rows[i] + 1]; k++) {
            to.values[kept] = whole->values[k];
            to.column[kept++] = whole->column[k];
        }
        to.row_start[i + 1] = kept;
    }
    *part = sparse_matrix(count, whole->columns, &to);
    return VADMM_OK;
}

static vadmm_status copy_dense_rows(const Matrix *whole, const int64_t *rows, int64_t count,
                                    Arena *arena, Matrix *part, Error *error) {
    int64_t columns = whole->columns;
    double *values = ARENA_NEW(arena, double, count *columns);
    TRY(arena_status(arena, error));
    for (int64_t i = 0; columns > 0 && i < count; i++)
        vector_copy(columns, whole->values + rows[i] * whole->stride, values + i * columns);
    *part = (Matrix){.rows = count, .columns = columns, .values = values, .stride = columns};
    return VADMM_OK;
}

vadmm_status design_select_rows(const Design *whole, const int64_t *rows, int64_t count,
                                Arena *arena, Design *part, Error *error) {
    *part = *whole;
    if (count == whole->matrix.rows)
        return VADMM_OK;
    if (matrix_is_sparse(&whole->matrix))
        return copy_sparse_rows(&whole->matrix, rows, count, arena, &part->matrix, error);
    return copy_dense_rows(&whole->matrix, rows, count, arena, &part->matrix, error);
}

// Merges row i with the shifted columns, which become full.
static int64_t merge_row(const Matrix *matrix, int64_t i, const double *shift, const int32_t *full,
                         const SparseArrays *to, int64_t kept) {
    int64_t k = matrix->row_start[i];
    int64_t end = matrix->row_start[i + 1];
    while (k < end || *full < matrix->columns) {
        bool stored = k < end && matrix->column[k] <= *full;
        int32_t j = stored ? matrix->column[k] : *full;
        to->values[kept] = (stored ? matrix->values[k++] : 0) - shift[j];
        to->column[kept++] = j;
        full += j == *full;
    }
    return kept;
}

vadmm_status matrix_shift_columns(const Matrix *matrix, const double *shift, Arena *arena,
                                  Matrix *shifted, Error *error) {
    int32_t *full = ARENA_NEW(arena, int32_t, matrix->columns + 1);
    TRY(arena_status(arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < matrix->columns; j++)
        if (shift[j] != 0)
            full[count++] = (int32_t)j;
    full[count] = (int32_t)matrix->columns;
    SparseArrays to =
        take_sparse(matrix->rows, matrix_entries(matrix) + count * matrix->rows, arena);
    TRY(arena_status(arena, error));
    for (int64_t i = 0; i < matrix->rows; i++)
        to.row_start[i + 1] = merge_row(matrix, i, shift, full, &to, to.row_start[i]);
    *shifted = sparse_matrix(matrix->rows, matrix->columns, &to);
    return VADMM_OK;
}
