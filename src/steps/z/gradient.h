// Accelerated proximal gradient steps, scaled by the metric's diagonal, for the group and
// k-support penalties. They finish a well-conditioned subproblem without a factorisation.
#ifndef VADMM_STEPS_Z_GRADIENT_H
#define VADMM_STEPS_Z_GRADIENT_H

#include "functions/penalty/penalty.h"
#include "steps/z/smooth_part.h"

enum { GRADIENT_SCRATCH = 8 };

// Improves z for as long as that goes quickly, and returns whether the solve is over. `subgradient`
// receives one of the penalty at z. `scratch` holds GRADIENT_SCRATCH vectors.
bool gradient_solve(const Penalty *penalty, SmoothPart *smooth, double *z, double *subgradient,
                    double *scratch);

#endif
