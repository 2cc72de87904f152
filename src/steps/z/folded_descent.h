// MCP and SCAD in a dense metric, by coordinate descent.
#ifndef VADMM_STEPS_Z_FOLDED_DESCENT_H
#define VADMM_STEPS_Z_FOLDED_DESCENT_H

#include "functions/penalty/penalty.h"
#include "steps/z/smooth_part.h"

typedef struct FoldedDescent FoldedDescent;

FoldedDescent *folded_descent_create(const Penalty *penalty, Arena *arena);
double folded_descent_solve(FoldedDescent *descent, SmoothPart *smooth, double *z);

#endif
