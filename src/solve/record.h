// What a solve records of itself for the model file: its plan, where its time went, and its bound.
#ifndef VADMM_SOLVE_RECORD_H
#define VADMM_SOLVE_RECORD_H

#include "admm/bound.h"
#include "base/archive.h"
#include "solve/plan.h"

typedef enum { PHASE_METRIC, PHASE_ITERATIONS, PHASE_POLISH, PHASE_CERTIFICATE, PHASE_COUNT } Phase;

// The bound of admm/bound.h, over the iterations since L last changed.
typedef struct {
    const char *absence; // why there is none; the numbers are then NaN. Otherwise NULL
    int64_t iterations;
    double start, errors, inexact; // inexact = (start + errors) / iterations
} FitBound;

// One rank's terms of the bound. The root's errors include the z-step's.
typedef struct {
    double start, errors, z_spread;
} RankBound;

typedef struct {
    bool has_plan, closed;       // an iteration ran; the last one was a closing iteration
    Plan plan;                   // of the last iteration, with the quality that its metric had
    bool metric_refused;         // by any plan
    bool spanned;                // a round worked in the span of the rows
    bool screened;               // segments of a path left columns out
    bool replicated;             // the ranks followed different folds, each on a copy of the data
    double seconds[PHASE_COUNT]; // on this rank, since this process began to solve

    FitBound bound; // until solve_record_bound, only its absence and iterations
    RankBound own;
    double z_eps, z_weight;

    double unattributed_x_error; // made before a resume on another number of ranks
    int64_t collectives;         // as of the last solve_record_count
    int64_t counted;             // the team's own count at that time; negative after a resume
} SolveRecord;

SolveRecord solve_record_start(const Team *team);

// Adds the collectives since the last call, or, unless `charged`, passes over them. Those of
// checkpoints, and of opening a resumed job, are left out.
void solve_record_count(SolveRecord *record, const Team *team, bool charged);

void solve_record_archive(SolveRecord *record, Archive *shared);

// Completes the bound from the sums over all ranks, and returns the z-step's part of its errors.
double solve_record_bound(SolveRecord *record, RankBound total);

#endif
