// What changes between two iterations: L, its quality, rho, or a restart. These are pure functions
// of the estimates, in arithmetic that gives the same bits on every node.
#ifndef VADMM_SOLVE_ADAPTATION_H
#define VADMM_SOLVE_ADAPTATION_H

#include "solve/estimate.h"
#include "solve/plan.h"

typedef struct {
    const Problem *problem;
    const FitSettings *settings;
    Plan plan; // its quality rises as the run needs
    Estimate now, before;
    double first_residual_size;
    bool uses_gram;           // L is X'WX, and rho carries the curvature
    bool on_sample;           // the last iteration had the gradient of a sample
    bool inherited;           // L is that of an earlier run
    int64_t extra_iterations; // beyond the first of each run, since L was formed
    int64_t since_metric, since_rho, slow_iterations; // counts of iterations
} Adaptation;

typedef struct {
    bool renew_metric, restart, stalled;
    double rho; // 0 leaves it
} Adjustment;

// Whether L is formed from each row's second derivative, which the passes must then keep.
bool adaptation_follows_curvature(const Adaptation *state);

// Whether the L that there is would be formed the same again, or, when `starting` a further lambda
// of a path, is still near enough.
bool adaptation_keeps_metric(const Adaptation *state, bool starting);

// Chooses between the Hessian and the Gram matrix for a new L, and returns its rho.
double adaptation_new_metric(Adaptation *state);

// After an iteration that stands. `goal` is the relative gap at which the run ends.
Adjustment adaptation_after_step(Adaptation *state, const Admm *admm, double goal);

// After one that raised the objective, and was shortened.
Adjustment adaptation_after_backtracking(Adaptation *state);

#endif
