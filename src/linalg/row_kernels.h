// The inner loops of a pass over some rows, in the matrix's own units.
#ifndef VADMM_LINALG_ROW_KERNELS_H
#define VADMM_LINALG_ROW_KERNELS_H

#include "linalg/matrix.h"

enum { ROW_KERNEL_LIMIT = 256 }; // the most rows that are accumulated at once

// eta[i] = offset + sum over j of (matrix(first + i, j) - centre[j]) * coefficients[j]
void row_dense_predict(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                       const double *coefficients, double offset, double *eta);

// sum[j] += sum over i of multiplier[i] * (matrix(first + i, j) - centre[j])
void row_dense_accumulate(const Matrix *matrix, int64_t first, int64_t count, const double *centre,
                          const double *multiplier, double *sum);

// Both for two vectors at once. Each entry is loaded and centred once.
void row_dense_predict_pair(const Matrix *matrix, int64_t first, int64_t count,
                            const double *centre, const double *const coefficients[2],
                            const double offset[2], double *const eta[2]);
void row_dense_accumulate_pair(const Matrix *matrix, int64_t first, int64_t count,
                               const double *centre, double *const multiplier[2],
                               double *const sum[2]);

// The same without a centre, which the caller applies to the results.
void row_sparse_predict(const Matrix *matrix, int64_t first, int64_t count,
                        const double *coefficients, double offset, double *eta);
void row_sparse_accumulate(const Matrix *matrix, int64_t first, int64_t count,
                           const double *multiplier, double *sum);

// For two vectors whose entries alternate, in arrays aligned as an arena's are.
void row_sparse_predict_pair(const Matrix *matrix, int64_t first, int64_t count,
                             const double *coefficients, const double offset[2],
                             double *const eta[2]);
void row_sparse_accumulate_pair(const Matrix *matrix, int64_t first, int64_t count,
                                double *const multiplier[2], double *sum);

#endif
