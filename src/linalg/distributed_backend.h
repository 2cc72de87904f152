// What distributed.c needs of ScaLAPACK, or of LAPACK in a build without it. Every function is
// collective, takes a size from 1 to DISTRIBUTED_MAX_SIZE, and fails on all ranks or on none.
#ifndef VADMM_LINALG_DISTRIBUTED_BACKEND_H
#define VADMM_LINALG_DISTRIBUTED_BACKEND_H

#include "linalg/row_feed.h"

// Both libraries index a rank's array with an int, and an array has up to twice size^2 entries.
enum { DISTRIBUTED_MAX_SIZE = 32000 };

// Gives every rank the triangle of a QR factorisation, in a `triangle` that arrives zeroed.
vadmm_status distributed_backend_reduce(Team *team, RowFeed *feed, Arena *scratch, double *triangle,
                                        Error *error);

// Factors the finite triangle again, in place, with column pivoting, and fills its order.
vadmm_status distributed_backend_pivot(Team *team, Arena *scratch, Triangle *result, Error *error);

// `values` and `definite` are read and written on the root alone.
vadmm_status distributed_backend_cholesky(Team *team, int64_t size, const double *matrix,
                                          Arena *scratch, double *values, bool *definite,
                                          Error *error);

#endif
