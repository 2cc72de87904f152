// What the methods for a dense metric share: the subproblem's quadratic part, the bound on eps and
// the rule for stopping.
#ifndef VADMM_STEPS_Z_SMOOTH_PART_H
#define VADMM_STEPS_Z_SMOOTH_PART_H

#include "admm/subproblem.h"
#include "linalg/cholesky.h"

typedef struct {
    Subproblem problem;
    double *diagonal;   // of the metric
    Cholesky factor;    // of the metric, made when a bound first needs it
    int64_t factored;   // the metric_version of the factor
    int64_t steps_left; // of the caller's limit
    double eps;         // the last bound
    double *scratch;
} SmoothPart;

SmoothPart smooth_create(int64_t size, Arena *arena);

// Starts a solve of at most `limit` steps, or of any number for 0. False unless the metric's
// diagonal is positive.
bool smooth_load(SmoothPart *smooth, const Subproblem *subproblem, int64_t limit);

// Counts a step, unless none is left. A request to stop makes it the last.
bool smooth_take_step(SmoothPart *smooth);

// gradient += amount * column j of the metric
void smooth_add_column(const SmoothPart *smooth, int64_t j, double amount, double *gradient);

// gradient = slope + metric (z - anchor)
void smooth_gradient(const SmoothPart *smooth, const double *z, double *gradient);

// The size of z - anchor in the metric's diagonal, for smooth_noise.
double smooth_distance(const SmoothPart *smooth, const double *z);

// About the rounding error of entry j of the gradient, at that distance from the anchor.
double smooth_noise(const SmoothPart *smooth, int64_t j, double distance);

// The squared norm in the inverse of the metric's diagonal.
double smooth_plain_size(const SmoothPart *smooth, const double *residual);

// Whether rounding at z could explain a residual of this size.
bool smooth_is_noise(const SmoothPart *smooth, const double *z, const double *residual);

// `residual` is a subgradient of the whole subproblem at z. By strong convexity,
//     eps <= |residual|^2 / 2  in the inverse metric.
// Stores that bound, and returns whether it meets the tolerance, is as low as rounding allows, or
// is NaN.
bool smooth_is_solved(SmoothPart *smooth, const double *z, const double *residual);

// The same for a bound that the caller has found.
bool smooth_accepts(SmoothPart *smooth, const double *z, const double *residual, double eps);

// A cheap test that is false only where the bound is too large to end the solve.
bool smooth_may_be_solved(const SmoothPart *smooth, const double *z, const double *residual);

#endif
