// Which columns a segment of a path works on. After each segment one pass shows whether the columns
// left out were rightly so, and how fast each is nearing its threshold. Extrapolating that takes
// the place of the sequential strong rule (Tibshirani et al. 2012), which over several lambdas
// would keep most columns.
#ifndef VADMM_SELECTION_SCREENING_H
#define VADMM_SELECTION_SCREENING_H

#include "certificate/thresholds.h"
#include "selection/track.h"

typedef struct {
    DualPoints points;
    const double *lambdas;  // of the points
    const int64_t *columns; // that their models were fitted on, rising; NULL for all
    int64_t count;
    Thresholds thresholds;
} Review;

// Collective. Finds the thresholds that matter down to `least_lambda`, and how many of the models,
// from the first on, are proved on all columns.
vadmm_status screening_review(View *view, Review *review, double least_lambda, Arena *arena,
                              int64_t *proved, Error *error);

// Collective. Whether the last point so far will fail that review. It is cheaper, and proves
// nothing.
vadmm_status screening_foresee_miss(const Problem *problem, const Review *review, bool *misses,
                                    Error *error);

// From point `base` of the review, and the track's last point: the track's forecast for the lambdas
// from its next one up to `end` at most.
void screening_forecast(const Problem *problem, const Review *review, int64_t base,
                        const double *lambdas, int64_t end, Track *track, Arena *arena);

// Marks the forecast's columns and the support, or their groups. `wanted` has a place for each
// coordinate, or is NULL for lack of memory.
void screening_mark(const Problem *problem, const Track *track, bool *wanted);

// The columns so marked, rising. There is room for one more.
int64_t *screening_list(const Problem *problem, const bool *wanted, Arena *arena, int64_t *count);

#endif
