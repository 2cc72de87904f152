// One call of fit_model or fit_path. A job follows the path on all rows and on each fold, and for
// fit_model then makes the final fit. Every function is collective.
#ifndef VADMM_SELECTION_JOB_H
#define VADMM_SELECTION_JOB_H

#include "problem/rows.h"
#include "selection/snapshot.h"

typedef struct {
    Team *team;
    const FitSettings *settings;
    bool follows_path, validates, for_fit;
    Arena *results;

    const Rows *rows;
    Arena memory;
    Control control;
    Problem problem;
    Solver solver; // of the grid and the final fit
    Split split;
    Notes notes;
    JobState state;
    Path path;

    Snapshot snapshot;
    int64_t first_work; // that the job had done when this run took it up
    bool advanced;      // the snapshot is newer than that
} Job;

// The caller has filled the first six fields. Continues from its snapshot, if there is one.
vadmm_status job_open(Job *job, const Rows *rows, const FitCallbacks *callbacks, Error *error);

// Offers a snapshot, if one is wanted: before more work, or when `halted`, after a stop.
vadmm_status job_save(Job *job, bool halted, Error *error);

// Offers the last snapshot again if the job ended early, and fills the report.
vadmm_status job_finish(Job *job, Outcome outcome, Report *report, Error *error);

void job_free(Job *job);

#endif
