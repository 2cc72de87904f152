// One call of fit_model or fit_path, with all that a snapshot of it holds. A job goes through
// stages: the path on all rows, the path without each fold, and for fit_model the final fit.
// Every function is collective.
#ifndef VADMM_SELECTION_JOB_H
#define VADMM_SELECTION_JOB_H

#include "problem/rows.h"
#include "selection/notes.h"
#include "solve/solver.h"

typedef struct {
    Team *team;
    const FitSettings *settings;
    Arena memory, *results;
    Control control;
    Problem problem;
    Solver solver;

    int64_t lambda_count, folds; // both 0 when lambda is given
    int64_t stage;               // 0, the number of a fold, or folds + 1
    int64_t index;               // of the present lambda
    double *lambdas;
    double *held_out; // folds x lambda_count
    Path path;
    Notes notes;
    bool resumed; // the solver is in the middle of the present lambda

    Snapshot snapshot;
    int64_t first_iterations; // that the job had done when this run took it up
    bool advanced;            // the snapshot is newer than that
} Job;

// Takes the job's memory and continues from the caller's snapshot, if there is one.
vadmm_status job_open(Job *job, const Rows *rows, const FitCallbacks *callbacks, Error *error);

// Offers the last snapshot again if the job ended early, and fills the report.
vadmm_status job_finish(Job *job, const Rows *rows, Outcome outcome, Report *report, Error *error);

void job_free(Job *job);

#endif
