// MCP and SCAD in a dense metric, by coordinate descent.
#ifndef VADMM_FUNCTIONS_STEP_DESCENT_H
#define VADMM_FUNCTIONS_STEP_DESCENT_H

#include "functions/penalty.h"
#include "functions/step/quadratic.h"

typedef struct Descent Descent;

Descent *descent_create(const Penalty *penalty, Arena *arena);
double descent_solve(Descent *descent, Quadratic *quadratic, double *z);

#endif
