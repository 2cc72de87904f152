// All that a job continues from, as bytes. Nothing here communicates.
#ifndef VADMM_SELECTION_SNAPSHOT_H
#define VADMM_SELECTION_SNAPSHOT_H

#include "selection/segment.h"

typedef struct {
    Paths paths;
    int64_t capacity, folds; // of the grid, and of the split
    Control *control;
    Solver *solver;
    bool final; // the solver is in the middle of the final fit
    // The job began in format 1. Its folds are not stratified, and learn nothing of their own.
    bool first_folds;
} JobState;

// Saves or loads. An empty `local` is left alone.
void snapshot_archive(JobState *state, Archive *shared, Archive *local);

void snapshot_archive_model(Model *model, int64_t columns, Arena *arena, Archive *archive);

#endif
