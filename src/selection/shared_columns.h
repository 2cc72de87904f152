// Views that have reached the same lambda need nearly the same columns. They take the union, which
// is copied once for all of them. Under the squared loss one walk through that copy then gives a
// Gram matrix for each block of rows, from which every view adds up its own.
#ifndef VADMM_SELECTION_SHARED_COLUMNS_H
#define VADMM_SELECTION_SHARED_COLUMNS_H

#include "selection/track.h"

// Starts as {0}.
typedef struct {
    int64_t *columns; // rising, and followed by the intercept
    int64_t count;
    Problem part;      // of all rows
    Quadratic *blocks; // or NULL
    Arena memory;
} SharedColumns;

// Collective. For the listed views, none of them apart. Where their columns differ too much, the
// memory is freed and `columns` is NULL.
vadmm_status shared_columns_unite(SharedColumns *shared, Folds *folds, const Track *tracks,
                                  const int64_t *views, int64_t count, Error *error);

// Collective. The present view on those columns, as problem_restrict and folds_attach_quadratics
// would make it.
vadmm_status shared_columns_restrict(const SharedColumns *shared, const Folds *folds, Arena *arena,
                                     Problem *part, Error *error);

void shared_columns_free(SharedColumns *shared);

#endif
