// What both parts of the plan measure by.
#ifndef VADMM_SOLVE_PLAN_COSTS_H
#define VADMM_SOLVE_PLAN_COSTS_H

#include "problem/shape.h"

// Below this many entries a pass takes about a millisecond, and is not worth saving.
static const double SMALL_DATA = 1e6;

static inline double pass_cost(const ProblemShape *shape) {
    return shape->own_entries + 4 * shape->own_rows + 16 * (double)shape->size;
}

#endif
