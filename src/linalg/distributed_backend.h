// What distributed.c needs of ScaLAPACK, or of LAPACK in a build without it. Every function is
// collective, takes a size from 1 to DISTRIBUTED_MAX_SIZE, and fails on all ranks or on none.
#ifndef VADMM_LINALG_DISTRIBUTED_BACKEND_H
#define VADMM_LINALG_DISTRIBUTED_BACKEND_H

#include "linalg/distributed.h"

// Both libraries index a rank's array with an int, and an array has up to twice size^2 entries.
enum { DISTRIBUTED_MAX_SIZE = 32000 };

// A rank's rows, handed out in order.
typedef struct {
    RowSource source;
    const void *context;
    int64_t rows, columns, next;
} RowFeed;

// Not collective. Fills `count` rows of a column-major array with the next rows, or zeros once they
// have run out. `scratch` holds FEED_ROWS rows.
enum { FEED_ROWS = 32 };
void feed_rows(RowFeed *feed, int64_t count, double *to, int64_t stride, double *scratch);

// How many rows a rank should factor at once, when `triangle_rows` are factored again each time.
int64_t panel_rows(Team *team, const RowFeed *feed, int64_t triangle_rows);

// Gives every rank the triangle of a QR factorisation, in a `triangle` that arrives zeroed.
vadmm_status backend_reduce(Team *team, RowFeed *feed, Arena *scratch, double *triangle,
                            Error *error);

// Factors the finite triangle again, in place, with column pivoting, and fills its order.
vadmm_status backend_pivot(Team *team, Arena *scratch, Triangle *result, Error *error);

// `values` and `definite` are read and written on the root alone.
vadmm_status backend_cholesky(Team *team, int64_t size, const double *matrix, Arena *scratch,
                              double *values, bool *definite, Error *error);

#endif
