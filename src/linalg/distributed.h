// Factorisations by ScaLAPACK over the whole team. Every function is collective.
#ifndef VADMM_LINALG_DISTRIBUTED_H
#define VADMM_LINALG_DISTRIBUTED_H

#include "linalg/row_feed.h"

// Factors the matrix whose rows the ranks hold in any amounts, none included. Rows pass through in
// panels, so memory does not grow with their number. Every rank gets the same bits. A stop leaves
// out the remaining panels.
vadmm_status distributed_qr(Team *team, int64_t rows, int64_t columns, RowSource source,
                            const void *context, StopTest stop, Arena *arena, Triangle *result,
                            Error *error);

// Not collective. values = (X'X)^-1 values on the independent columns and zero on the others.
// `scratch` holds `columns` values.
void triangle_solve_normal(const Triangle *triangle, double *values, double *scratch);

// Solves matrix * values = values by Cholesky. The symmetric matrix and the right side are read on
// the root; every rank gets the solution. `definite` is false, and the values are unchanged, when
// the factorisation breaks down.
vadmm_status distributed_cholesky_solve(Team *team, int64_t size, const double *matrix,
                                        double *values, bool *definite, Error *error);

#endif
