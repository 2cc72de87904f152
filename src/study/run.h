// A study in progress: how it is set up, saved and restored.
#ifndef VADMM_STUDY_RUN_H
#define VADMM_STUDY_RUN_H

#include "study/types.h"

typedef struct {
    Team *team;
    const StudySettings *settings;
    StudyCallbacks callbacks;
    Study *study;
    Comparison comparison;
    bool stop_requested;
    Snapshot snapshot;
    double next_snapshot; // by MPI_Wtime
} StudyRun;

// Collective. Leaves the iteration at its start, with D, V and the assumptions known.
vadmm_status run_prepare(StudyRun *run, const StudyProblem *problem, const ExtraSums *extra,
                         Arena *arena, Error *error);

// Collective. Continues from the store's snapshot, if it has one.
vadmm_status run_resume(StudyRun *run, Error *error);

// Collective. Hands the store the present state, if it wants snapshots.
vadmm_status run_offer_snapshot(StudyRun *run, bool stopping, Error *error);

#endif
