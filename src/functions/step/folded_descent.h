// MCP and SCAD in a dense metric, by coordinate descent.
#ifndef VADMM_FUNCTIONS_STEP_FOLDED_DESCENT_H
#define VADMM_FUNCTIONS_STEP_FOLDED_DESCENT_H

#include "functions/penalty.h"
#include "functions/step/smooth_part.h"

typedef struct FoldedDescent FoldedDescent;

FoldedDescent *folded_descent_create(const Penalty *penalty, Arena *arena);
double folded_descent_solve(FoldedDescent *descent, SmoothPart *smooth, double *z);

#endif
