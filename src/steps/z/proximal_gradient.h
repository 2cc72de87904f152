// Accelerated proximal gradient steps, scaled by the metric's diagonal, for the group and
// k-support penalties. They finish a well-conditioned subproblem without a factorisation.
// The method is FISTA (Beck and Teboulle 2009) with the gradient restart of O'Donoghue and
// Candes (2015).
#ifndef VADMM_STEPS_Z_PROXIMAL_GRADIENT_H
#define VADMM_STEPS_Z_PROXIMAL_GRADIENT_H

#include "functions/penalty/penalty.h"
#include "steps/z/smooth_part.h"

enum { PROXIMAL_GRADIENT_SCRATCH = 8 };

// Improves z for as long as that goes quickly, and returns whether the solve is over. `subgradient`
// receives one of the penalty at z. `scratch` holds PROXIMAL_GRADIENT_SCRATCH vectors.
bool proximal_gradient_solve(const Penalty *penalty, SmoothPart *smooth, double *z,
                             double *subgradient, double *scratch);

#endif
