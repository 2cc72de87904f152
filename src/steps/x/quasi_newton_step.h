// The iterative x-step of a smooth loss: limited-memory BFGS, preconditioned by the metric. The
// Hessian of the subproblem does not depend on z or y, so its pairs serve later iterations too.
#ifndef VADMM_STEPS_X_QUASI_NEWTON_STEP_H
#define VADMM_STEPS_X_QUASI_NEWTON_STEP_H

#include "admm/admm.h"
#include "problem/evaluation.h"

typedef struct QuasiNewtonStep QuasiNewtonStep;

// `at_z` is the evaluation at the engine's z, offered as a starting point. NULL when out of memory.
QuasiNewtonStep *quasi_newton_step_create(const Admm *admm, const Evaluation *at_z,
                                          OperatorKind kind, int64_t most_steps, Arena *arena);

double quasi_newton_step_solve(void *context, const Subproblem *subproblem, double *solution);

#endif
