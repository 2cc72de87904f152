// The sound bound on inexact consensus ADMM with Mx = Mz = 0, alpha = 1 and any relaxation, kept as
// running sums, so that its reference point can be chosen afterwards. For any reference (z*, y*),
//
//     sum over iterations of ( sum g_i(x_i) + h(z) - f(z*) + sum <y*_i, x_i - z> )  <=  start +
//     errors
//
// docs/method.md derives it. Restarts and changes of rho may come between the iterations; a change
// of L or of z may not. Nothing here communicates, and an iteration costs no product with L.
#ifndef VADMM_ADMM_BOUND_H
#define VADMM_ADMM_BOUND_H

#include "admm/admm.h"

// Of one step's results u_k, with w_k = sqrt(2 rho eps_k), about the latest z and in this rank's L.
typedef struct {
    double eps, weight; // the sums of eps_k and of w_k
    double spread;      // the sum of w_k |u_k - z|^2_L
    double *moment;     // the sum of w_k L (u_k - z)
} ErrorMoments;

typedef struct {
    int64_t iterations;
    ErrorMoments x, z;
    double *origin; // the latest z
    // start = constant + <of_multiplier, y*> + <of_point, z*>
    double constant, *of_multiplier, *of_point;
    double *image; // scratch of the evaluation
} AdmmBound;

// One rank's part of the bound.
typedef struct {
    double start;
    double x_errors;
    double z_spread; // for admm_bound_errors, once summed over the ranks
} BoundShare;

void admm_bound_allocate(AdmmBound *bound, int64_t size, Arena *arena);

// Forgets all iterations, and begins at the present z.
void admm_bound_reset(AdmmBound *bound, const Admm *admm);

// Takes in the iteration that has just ended.
void admm_bound_add(AdmmBound *bound, const Admm *admm);

// Moves the origin to z*, which ends the sums.
BoundShare admm_bound_evaluate(AdmmBound *bound, const Admm *admm, const double *reference_z,
                               const double *reference_y);

// The sum of eps + T over a step's iterations, by Cauchy-Schwarz.
double admm_bound_errors(double eps, double weight, double spread);

#endif
