// A wave takes some views up to one lambda, segment by segment. Those that stand at the same lambda
// go together, on shared columns. Functions that take an Error are collective over the folds' team.
#ifndef VADMM_SELECTION_WAVE_H
#define VADMM_SELECTION_WAVE_H

#include "selection/segment.h"

typedef struct {
    Folds *folds;
    Control *control;
    Paths *paths;
    int64_t first_view, view_step; // which views
    int64_t end;
    SharedColumns *shared; // the caller frees it
} Wave;

// A fold needs no model beyond the last of all rows.
bool wave_view_has_work(const Paths *paths, const Split *split, int64_t view, int64_t end);

bool wave_has_work(const Wave *wave);

// Whether these views can share columns at all.
bool wave_shares_columns(const Folds *folds);

// One segment of one view or of several. Which, follows from the tracks alone.
vadmm_status wave_step(const Wave *wave, Error *error);

// After a stop: the next lambda of all rows, as segment_conclude takes it.
vadmm_status wave_conclude(const Wave *wave, Error *error);

#endif
