// A rank's block of rows, dense or sparse. It borrows its arrays.
#ifndef VADMM_LINALG_MATRIX_H
#define VADMM_LINALG_MATRIX_H

#include <stdbool.h>
#include <stdint.h>

// Dense: entry (i, j) is values[i * stride + j], and row_start is NULL.
// Sparse: row i has entries row_start[i] to row_start[i + 1] - 1, in rising column order, no column
// twice. Column numbers alone are 32-bit: they are a third of the memory that a pass reads.
typedef struct {
    int64_t rows, columns;
    const double *values;
    int64_t stride;
    const int64_t *row_start;
    const int32_t *column;
} Matrix;

static inline bool matrix_is_sparse(const Matrix *matrix) {
    return matrix->row_start != 0;
}

static inline int64_t matrix_entries(const Matrix *matrix) {
    return matrix_is_sparse(matrix) ? matrix->row_start[matrix->rows] - matrix->row_start[0]
                                    : matrix->rows * matrix->columns;
}

#endif
