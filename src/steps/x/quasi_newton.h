// The x-step solver for smooth losses: limited-memory BFGS (Liu and Nocedal 1989), preconditioned
// by the metric. Where the metric is the loss's Hessian, its first step is a Newton step. Where it
// has proved a poor preconditioner, the subproblem's own Hessian takes its place.
//
// By strong convexity, eps <= |gradient|^2 / 2 in the inverse metric.
#ifndef VADMM_STEPS_X_QUASI_NEWTON_H
#define VADMM_STEPS_X_QUASI_NEWTON_H

#include "admm/subproblem.h"
#include "base/archive.h"
#include "linalg/cholesky.h"
#include "problem/evaluation.h"

typedef struct {
    int64_t most_steps;
    double first_length; // of the first step, along minus the gradient in the inverse metric
    bool forms_hessian;
    // The last step is taken without a pass, and waits for quasi_newton_settle.
    bool defers;
    // Where not NULL: an evaluation that offers a start for free, and the gradient of the
    // subproblem's other terms at its point.
    const Evaluation *start;
    const double *start_coupling;
    // Where not NULL: the sum of the bounds so far. A bound that would add to it and looks loose is
    // then tightened.
    const double *ledger;
    // Where not NULL, stands for evaluate() in single precision, to which iterates are rounded.
    void (*evaluate_single)(void *context, Evaluation *evaluation, const double *x);
    void *context;
} QuasiNewtonSettings;

typedef struct QuasiNewton QuasiNewton;

// Borrows `metric`, the factor of the subproblem's. NULL when out of memory.
QuasiNewton *quasi_newton_create(const Problem *problem, int64_t size, const Cholesky *metric,
                                 const QuasiNewtonSettings *settings, Arena *arena);

// Call when the metric has changed.
void quasi_newton_forget(QuasiNewton *solver);

// True when the offered start solves the subproblem exactly, as it does after a restart.
bool quasi_newton_start_is_exact(const QuasiNewton *solver);

// As a Step's `solve`. `finished` is false when a limit or a stop cut it short. A deferred step
// returns INFINITY.
double quasi_newton_solve(QuasiNewton *solver, const Subproblem *subproblem, double *x,
                          bool *finished);

// The evaluation that a deferred step waits for, or NULL. Once the caller has run it,
// quasi_newton_settle returns the step's bound on eps.
Evaluation *quasi_newton_pending(QuasiNewton *solver);
double quasi_newton_settle(QuasiNewton *solver);

void quasi_newton_archive(QuasiNewton *solver, Archive *archive);

#endif
