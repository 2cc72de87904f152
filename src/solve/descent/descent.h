// Consensus ADMM on one problem: its metric, its two steps, and the steering between iterations.
// Every function is collective.
#ifndef VADMM_SOLVE_DESCENT_DESCENT_H
#define VADMM_SOLVE_DESCENT_DESCENT_H

#include "problem/problem.h"
#include "solve/watch.h"

typedef struct Descent Descent;

// Where the iteration stands. The vectors are borrowed.
typedef struct {
    double *z;
    double *dual;  // for this rank's rows, inside their boxes
    double *x, *y; // this rank's, read only when `continuing`
    bool continuing;
    double rho; // 0 lets the descent choose
    int64_t iterations;
    bool remembers; // the z-step may keep its factor, and the bits then depend on earlier runs
} Position;

typedef enum {
    DESCENT_REACHED,   // the estimated gap is under the goal
    DESCENT_RESIDUALS, // the residual rule is met
    DESCENT_STALLED,   // more iterations of this kind will not help
    DESCENT_PAUSED,    // by the length of a run, the iteration limit or a halt
    DESCENT_SEPARATED, // free coefficients alone separate the classes
} DescentEnd;

// Whether slow progress goes to the polish at once. Someone who names a simple metric or the
// residual rule wants to see what those do.
static inline bool descent_hands_over(const FitSettings *settings) {
    return settings->polish && settings->stop == STOP_ON_GAP && settings->metric != METRIC_SCALAR &&
           settings->metric != METRIC_DIAGONAL;
}

// `thorough` trades speed for reliability, after a first attempt has failed. `dual` is the array
// that every Position of this descent will have.
vadmm_status descent_prepare(const Problem *problem, Watch *watch, bool thorough, double *dual,
                             Arena *arena, Descent **created, Error *error);

// Iterates until the relative gap seems to be under `goal`. What it does depends on its arguments
// alone, so a descent can be made anew from a snapshot. Under a Quadratic `dual` is left alone.
DescentEnd descent_run(Descent *descent, double goal, Position *position);

#endif
