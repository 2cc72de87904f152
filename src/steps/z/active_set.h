// A coordinatewise penalty in a dense metric. Coordinate descent proposes the signs of z. With the
// signs fixed the subproblem is quadratic, and Newton's method solves it however ill-conditioned.
// The sweeps are those of Friedman, Hastie and Tibshirani (2010); the Newton steps follow the
// active-set method of Osborne, Presnell and Turlach (2000).
#ifndef VADMM_STEPS_Z_ACTIVE_SET_H
#define VADMM_STEPS_Z_ACTIVE_SET_H

#include "functions/penalty/penalty.h"
#include "steps/z/smooth_part.h"

typedef struct ActiveSet ActiveSet;

ActiveSet *active_set_create(const Penalty *penalty, Arena *arena);
double active_set_solve(ActiveSet *set, SmoothPart *smooth, double *z);
void active_set_forget(ActiveSet *set);

#endif
