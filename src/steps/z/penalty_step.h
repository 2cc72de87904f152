// The z-step: the prox of a penalty in a scalar, diagonal or dense metric.
#ifndef VADMM_STEPS_Z_PENALTY_STEP_H
#define VADMM_STEPS_Z_PENALTY_STEP_H

#include "admm/subproblem.h"
#include "functions/penalty/penalty.h"

typedef struct PenaltyStep PenaltyStep;

// Borrows the penalty, whose lambda and factors may change between steps. `kind` is the most
// general metric that it will meet; a dense one needs a convex penalty.
vadmm_status penalty_step_create(const Penalty *penalty, OperatorKind kind, Arena *arena,
                                 PenaltyStep **step, Error *error);

// A Step's `solve`, with a PenaltyStep as its context. Zeros of the solution are exact.
double penalty_step_solve(void *context, const Subproblem *subproblem, double *solution);

// Stops each later solve after this many inner iterations; 0 lifts the limit.
void penalty_step_limit(PenaltyStep *step, int64_t iterations);

// Drops whatever earlier solves left behind, so that the next one's bits depend on its arguments
// alone. What is a function of the metric alone is kept.
void penalty_step_forget(PenaltyStep *step);

#endif
