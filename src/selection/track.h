// How far the path on one view has come: all that its next segment starts from. Nothing here
// communicates.
#ifndef VADMM_SELECTION_TRACK_H
#define VADMM_SELECTION_TRACK_H

#include "selection/scores.h"
#include "solve/results.h"

// The nonzero coordinates of a z.
typedef struct {
    double lambda; // at which it was found; INFINITY for the null model, 0 where there is no point
    int64_t count;
    int64_t *coordinates;
    double *values;
} SparsePoint;

// The columns that the lambdas before `end` are expected to need.
typedef struct {
    int64_t end; // where it is the next lambda, too many columns are about to enter
    int64_t count;
    int64_t *columns;
    bool all;       // from now on; the list is then empty
    int64_t misses; // in a row, at the first lambda of a segment
    double margin;  // a column is listed once its threshold is expected within this share of lambda
} Forecast;

typedef struct {
    int64_t next;       // the first lambda without a model
    bool ended;         // there will be none
    Outcome outcome;    // the worst so far
    int64_t iterations; // that the next lambda has already had
    bool cut_short;     // as in its Attempts
    Scores null;        // of the intercept alone
    Scores *scores;     // for each lambda; the view of all rows has none

    SparsePoint last, before;
    Forecast forecast;
    double *dual; // on this rank's rows, where the slopes at `last` would be a poor start; or NULL
    int64_t dual_count;
    Arena memory; // of the four above
} Track;

static inline bool track_has_started(const Track *track) {
    return track->last.lambda != 0 || track->next > 0;
}

static inline bool track_has_forecast(const Track *track) {
    return !track->forecast.all && track->forecast.end > track->next;
}

// `coordinates` gives the place of each entry of z in the whole; NULL when it is the whole.
SparsePoint point_from(const double *z, int64_t size, const int64_t *coordinates, double lambda,
                       Arena *arena);
SparsePoint point_copy(const SparsePoint *point, Arena *arena);

// The reverse. Coordinates that z lacks are passed over.
void point_spread(const SparsePoint *point, int64_t size, const int64_t *coordinates, double *z);

// Replaces the track's memory by one that `last`, `before`, `forecast` and `dual` now point into.
void track_take_memory(Track *track, Arena *memory);

// For a problem of `size` coordinates and a grid of `lambda_count`. The dual goes to `local`, which
// may be NULL, and is left alone when it is loading and empty.
void track_archive(Track *track, int64_t size, int64_t lambda_count, Archive *shared,
                   Archive *local);

#endif
