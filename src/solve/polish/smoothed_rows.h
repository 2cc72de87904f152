// The rows' losses with their kinks rounded off around a dual point:
//
//     max over t of  t eta - loss*(t) - (t - multiplier)^2 / (2 sigma)
//
// A loss without linear pieces is left as it is. Nothing here communicates.
#ifndef VADMM_SOLVE_POLISH_SMOOTHED_ROWS_H
#define VADMM_SOLVE_POLISH_SMOOTHED_ROWS_H

#include "problem/problem.h"

typedef struct {
    const Problem *problem;
    double sigma;
    double *multiplier;
    // eta - target if smoothed, else eta. It is updated by steps and never recomputed, so it keeps
    // its relative accuracy near a kink, where sigma magnifies every error.
    double *position;
    double *move;              // of the position along the search direction
    double *slope, *curvature; // at the last probe
    double *lower, *upper, *scratch;
} SmoothedRows;

void smoothed_rows_allocate(SmoothedRows *rows, const Problem *problem, Arena *arena);

void smoothed_rows_start(SmoothedRows *rows, const double *z, const double *dual);

// Looks at position + length * move, and returns the first two derivatives in `length`.
void smoothed_rows_probe(SmoothedRows *rows, double length, double derivatives[2]);

// sum weight (slope - multiplier)^2 / sigma
double smoothed_rows_change(const SmoothedRows *rows);

#endif
