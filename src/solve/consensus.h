// Consensus ADMM on one problem: builds the metric and the two steps that the plan names, and runs
// the iteration until its gap seems small. Every function is collective.
#ifndef VADMM_SOLVE_CONSENSUS_H
#define VADMM_SOLVE_CONSENSUS_H

#include "problem/evaluation.h"
#include "problem/row_span.h"
#include "solve/control.h"

typedef struct Consensus Consensus;

// Where the iteration stands. The vectors are borrowed. However a run ends, and also when it is
// stopped inside a step, this is a state from which another can go on.
typedef struct {
    double *z;
    double *dual;  // for this rank's rows, inside their boxes
    double *x, *y; // this rank's, read only when `continuing`
    bool continuing;
    double rho; // 0 lets the run choose
    int64_t iterations;
    bool remembers; // L and its factors may be kept, and the bits then depend on earlier runs
    const int64_t *coordinates; // of z within the whole model; NULL when it has them all
    const RowSpan *span;        // where z is in that basis instead; else NULL
    double first_gap;           // receives the relative gap that the run estimated at its start
    KeptPass pass;              // a run may leave its pass at z here, for the polish
} Position;

// What the `inspect` callback sees: an iteration just as the engine left it.
struct IterationView {
    const Problem *problem;
    const int64_t *coordinates;
    const RowSpan *span;
    const Admm *admm;
    bool first; // of its run, so the problem may be another than before
};

// `failures` is as for plan_choose. `dual` is the array that every Position will have. The bound
// needs nothing from `while_running`.
vadmm_status consensus_create(const Problem *problem, Control *control, int64_t failures,
                              bool keeps_bound, double *dual, Arena *arena, Arena *while_running,
                              Consensus **created, Error *error);

// Iterates until the relative gap seems to be under `goal`. What it does depends on its arguments
// alone, so it can be made anew from a snapshot. Under a Quadratic `dual` is left alone.
RunEnd consensus_run(Consensus *run, double goal, Position *position);

// Not collective. Records this rank's terms of the last run's bound. The reference is the position
// as it is now, which a polish may have moved. Its y is used up.
void consensus_record_bound(Consensus *run, const Position *position, bool polished);

#endif
