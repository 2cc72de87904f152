// The group and k-support penalties in a dense metric, by the method of multipliers on x = z.
// Minimising over z leaves a smooth function of x, which a semismooth Newton method minimises.
// The multipliers converge at a rate that the metric's small eigenvalues do not touch.
// This is the semismooth Newton augmented Lagrangian method of Li, Sun and Toh (2018).
#ifndef VADMM_STEPS_Z_NEWTON_H
#define VADMM_STEPS_Z_NEWTON_H

#include "functions/penalty/penalty.h"
#include "steps/z/smooth_part.h"

typedef struct AugmentedNewton AugmentedNewton;

AugmentedNewton *augmented_newton_create(const Penalty *penalty, Arena *arena);
double augmented_newton_solve(AugmentedNewton *newton, SmoothPart *smooth, double *z);

#endif
