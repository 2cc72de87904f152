// What distributed.c needs of ScaLAPACK, or of LAPACK where that cannot serve. Every function is
// collective, takes a size from 1 to DISTRIBUTED_MAX_SIZE, and fails on all ranks or on none.
#ifndef VADMM_LINALG_DISTRIBUTED_BACKEND_H
#define VADMM_LINALG_DISTRIBUTED_BACKEND_H

#include "linalg/row_feed.h"

// Both libraries index a rank's array with an int, and an array has up to twice size^2 entries.
enum { DISTRIBUTED_MAX_SIZE = 32000 };

// Square matrices are dealt out in blocks of columns, to a rank for every so many.
enum { COLUMN_BLOCK = 64, COLUMNS_PER_RANK = 256 };

typedef struct {
    int64_t size, ranks;
    double *matrix; // on the root; column-major
    int64_t stride;
    double *own; // room for a rank's blocks
} SharedFactor;

typedef struct {
    // Gives every rank the triangle of a QR factorisation, in a `triangle` that arrives zeroed.
    vadmm_status (*reduce)(Team *team, RowFeed *feed, Arena *scratch, double *triangle,
                           Error *error);
    // Factors the finite triangle again, in place, with column pivoting, and fills its order.
    vadmm_status (*pivot)(Team *team, Arena *scratch, Triangle *result, Error *error);
    // `values` and `definite` are read and written on the root alone.
    vadmm_status (*cholesky)(Team *team, int64_t size, const double *matrix, Arena *scratch,
                             double *values, bool *definite, Error *error);
    // cholesky_in_place, with its result on the root. NULL where ranks cannot share that.
    bool (*factor)(Team *team, const SharedFactor *job);
} Backend;

extern const Backend LAPACK_BACKEND;

// The same on every rank.
const Backend *distributed_backend(Team *team);

#endif
