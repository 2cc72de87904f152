// The cheapest x-step: one Newton step from z, with L standing for the Hessian. It reuses the
// gradient that measured z, so an iteration reads the data once.
#ifndef VADMM_STEPS_X_NEWTON_STEP_H
#define VADMM_STEPS_X_NEWTON_STEP_H

#include "admm/admm.h"
#include "steps/curvature.h"
#include "steps/x/metric_factor.h"

typedef struct {
    const Admm *admm;
    const Curvature *curvature;
    const double *gradient_at_z;
    double share; // Lambda1 over Lambda1 plus the Hessian
    MetricFactor factor;
    double *residual, *move;
} NewtonStep;

// The caller fills the first four fields.
void newton_step_allocate(NewtonStep *step, int64_t size, Arena *arena);

double newton_step_solve(void *context, const Subproblem *subproblem, double *solution);

#endif
