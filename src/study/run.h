// A study in progress, shared by the files that set it up, drive it and take its snapshots.
#ifndef VADMM_STUDY_RUN_H
#define VADMM_STUDY_RUN_H

#include "study/study.h"

// What rides on the reduction that ends an iteration. Each rank's own eps_x follows it.
typedef struct {
    Measures measures;
    double failed_steps, stop_requests, snapshot_due;
} Rider;

enum { RIDER_LENGTH = sizeof(Rider) / sizeof(double) };

typedef struct {
    Team *team;
    const StudySettings *settings;
    StudyMonitor monitor;
    Study *study;
    Gauge gauge;
    bool stop_requested;
    Snapshot snapshot;
    double next_snapshot; // by MPI_Wtime
} Run;

// Collective. Leaves the iteration at its start, with D, V and the assumptions known.
vadmm_status run_prepare(Run *run, const StudyProblem *problem, const Observer *observer,
                         Arena *arena, Error *error);

// Collective. Continues from the keeper's snapshot, if it has one.
vadmm_status run_resume(Run *run, Error *error);

// Collective. Hands the keeper the present state, if it wants snapshots.
vadmm_status run_offer_snapshot(Run *run, bool stopping, Error *error);

#endif
