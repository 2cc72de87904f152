// Which rows an epoch of dual ascent visits, under a loss with kinks. An epoch has several parts,
// and each row belongs to one. A row that rests far from its kink is passed over, and one that was
// far from settled is visited in every part: near-duplicates take many visits to settle each other.
#ifndef VADMM_STEPS_X_ROW_SCHEDULE_H
#define VADMM_STEPS_X_ROW_SCHEDULE_H

#include "base/vector.h"

typedef struct {
    // From the kink, at the last visit; negative unless the row rested. NULL for plain epochs.
    double *distance;
    double drift;          // by how much a prediction may move in an epoch
    double squares, count; // of this epoch's negative distances
    bool revisits;         // the present row belongs to another part
} RowSchedule;

static inline bool row_schedule_is_due(RowSchedule *schedule, int64_t i, bool in_part) {
    if (!schedule->distance)
        return in_part;
    schedule->revisits = !in_part;
    if (!in_part)
        return -schedule->distance[i] > schedule->drift;
    schedule->distance[i] -= schedule->drift;
    return !(schedule->distance[i] > 0);
}

static inline void row_schedule_note(RowSchedule *schedule, int64_t i, double residual,
                                     bool rests) {
    if (!schedule->distance || schedule->revisits)
        return;
    schedule->distance[i] = rests ? fabs(residual) : -fabs(residual);
    schedule->squares += rests ? 0 : square(residual);
    schedule->count += !rests;
}

// At four times the root mean square, at most one in 16 of the moving rows is visited again.
static inline void row_schedule_start_epoch(RowSchedule *schedule) {
    schedule->drift =
        schedule->count > 0 ? 4 * sqrt(schedule->squares / schedule->count) : INFINITY;
    schedule->squares = schedule->count = 0;
}

#endif
