// The inner loops of a pass over some rows of a matrix that is stored by columns. They compute what
// row_dense_predict and row_dense_accumulate do.
#ifndef VADMM_LINALG_COLUMN_KERNELS_H
#define VADMM_LINALG_COLUMN_KERNELS_H

#include "linalg/matrix.h"

// Columns whose coefficient is zero are not read.
void column_predict(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                    const double *coefficients, double offset, double *eta);

// A term meets at most count / 8 + 3 additions before the one into `sum`.
void column_accumulate(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                       const double *multiplier, double *sum);

#endif
