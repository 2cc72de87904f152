// A rank's block of rows, dense or sparse. It borrows its arrays.
#ifndef VADMM_LINALG_MATRIX_H
#define VADMM_LINALG_MATRIX_H

#include "base/arena.h"
#include "linalg/values.h"

// Dense: entry (i, j) is values[i * stride + j], or by_columns values[j * stride + i], and
// row_start is NULL.
// Sparse: row i has entries row_start[i] to row_start[i + 1] - 1, in rising column order, no column
// twice. Column numbers alone are 32-bit: they are a third of the memory that a pass reads.
typedef struct {
    int64_t rows, columns;
    const void *values;
    int64_t stride;
    const int64_t *row_start;
    const int32_t *column;
    ValueType type;
    bool by_columns;
} Matrix;

static inline bool matrix_is_sparse(const Matrix *matrix) {
    return matrix->row_start != 0;
}

static inline int64_t matrix_entries(const Matrix *matrix) {
    return matrix_is_sparse(matrix) ? matrix->row_start[matrix->rows] - matrix->row_start[0]
                                    : matrix->rows * matrix->columns;
}

// How many entries ahead a pass over sparse row i should fetch the sums that it adds to; 0 if they
// fit the cache, or the matrix ends first. With 450,000 columns this saved a third of the time of a
// sum and two thirds of that of the moments; 16 entries were too few.
static inline int64_t matrix_fetch_distance(const Matrix *matrix, int64_t i) {
    const int64_t cached_columns = INT64_C(1) << 16;
    const int64_t distance = 64;
    bool room = matrix->row_start[i + 1] + distance <= matrix->row_start[matrix->rows];
    return matrix->columns > cached_columns && room ? distance : 0;
}

// The entries that `count` rows store, as doubles, row after row without gaps: in place if they lie
// so, and otherwise in `scratch`.
const double *matrix_rows(const Matrix *matrix, int64_t first, int64_t count, double *scratch);

// The entries that one row stores, for code that takes them one at a time.
typedef struct {
    int64_t count;
    const int32_t *column; // NULL for a dense row
    const void *values;
    int64_t first, step;
    ValueType type;
} MatrixRow;

static inline MatrixRow matrix_row(const Matrix *matrix, int64_t i) {
    MatrixRow row = {matrix->columns, NULL, matrix->values, i * matrix->stride, 1, matrix->type};
    if (matrix_is_sparse(matrix)) {
        row.first = matrix->row_start[i];
        row.count = matrix->row_start[i + 1] - row.first;
        row.column = row.count > 0 ? matrix->column + row.first : NULL;
    } else if (matrix->by_columns) {
        row.first = i;
        row.step = matrix->stride;
    }
    return row;
}

static inline int64_t row_column(const MatrixRow *row, int64_t k) {
    return row->column ? row->column[k] : k;
}

static inline double row_value(const MatrixRow *row, int64_t k) {
    return value_at(row->type, row->values, row->first + k * row->step);
}

// The transpose of a sparse matrix, in its type. The source's entries may be in any order within a
// row, and it has fewer than 2^31 rows.
vadmm_status matrix_transpose(const Matrix *matrix, Arena *arena, Matrix *transposed, Error *error);

// Room for values of a type, like ARENA_NEW.
static inline void *values_allocate(ValueType type, int64_t count, Arena *arena) {
    return type == VALUES_ONES ? arena_take(arena, 0, 1)
                               : arena_take(arena, count, (size_t)value_size(type));
}

#endif
