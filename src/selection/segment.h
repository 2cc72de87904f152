// A segment is a few consecutive lambdas on one view. They share a copy of their columns, a metric
// and its factors, and one check on all other columns. What a segment does depends on its track and
// its columns alone, so segments can run in any order, on any rank, and after a snapshot.
#ifndef VADMM_SELECTION_SEGMENT_H
#define VADMM_SELECTION_SEGMENT_H

#include "linalg/design_many.h"
#include "selection/grid.h"
#include "selection/notes.h"
#include "selection/shared_columns.h"

// Segments end at multiples of this, unless their view has a Gram matrix.
enum { SEGMENT_LENGTH = DESIGN_LANES };

// What the segments of a job build between them.
typedef struct {
    Grid grid;
    Track *tracks; // of all rows, and then of each fold
    Model *models; // of all rows
    Arena *results;
    Notes *notes;
} Paths;

// Collective. Puts the present view's track at the null model, unless it has started. The next two
// functions begin with this.
vadmm_status segment_start(Folds *folds, Control *control, Paths *paths, Error *error);

// Collective. Advances that track, unless it learns of a column that it lacked or is stopped;
// either way the track keeps what was gained. `shared` is NULL, or holds the columns of its
// forecast. `end` is that of the present wave.
vadmm_status segment_run(Folds *folds, Control *control, Paths *paths, const SharedColumns *shared,
                         int64_t end, Error *error);

// Collective, after a stop: takes the next lambda of all rows as it stands, with its gap.
vadmm_status segment_conclude(Folds *folds, Control *control, Paths *paths, Error *error);

#endif
