// Estimates the objective and the gap at each z of an iteration, from one pass over the rows and
// sums that join the iteration's own reduction. Only the certificate proves a gap.
#ifndef VADMM_SOLVE_ESTIMATE_H
#define VADMM_SOLVE_ESTIMATE_H

#include "admm/admm.h"
#include "solve/control.h"
#include "steps/curvature.h"
#include "steps/x/loss_step.h"

typedef struct {
    double objective, loss, gap;
    double noise;         // the objective's rounding error
    double curvature;     // the mean of the rows' second derivatives
    double drift;         // the mean change of those since L was formed, relative to that mean
    double move, energy;  // |dz|^2, and that plus |x - z|^2, in the norm of rho L
    double residual_size; // the median, where the loss has linear pieces
} Estimate;

typedef struct {
    const Problem *problem;
    Control *control;
    const Curvature *metric;
    LossStep *x_step;
    const double *dual; // the x-step's own slopes where it keeps them; else NULL

    Evaluation at_z;
    const double *sample; // where not NULL, the weights of the next pass's gradient
    bool skips_pass;      // the sums keep the values of the last z
    Design twin;          // for the x-step's deferred evaluation
    double *scratch;
} Estimator;

// How many sums estimate_add_terms fills.
int64_t estimate_term_count(const Problem *problem);

// An ExtraSums' `add`, with an Estimator as its context. It also settles a deferred x-error.
void estimate_add_terms(void *context, Admm *admm, double *sums);

// From the totals of those terms. It also counts the votes to stop.
Estimate estimate_from_totals(Estimator *estimator, const Admm *admm);

// The gap at z without the rows' slack, from the gradient of all ranks and the estimate's other
// fields. `scratch` is as long as z.
double estimate_gap(const Problem *problem, const double *z, const double *gradient,
                    const Estimate *estimate, double *scratch);

// Collective: both, at the present z and outside an iteration.
Estimate estimate_now(Estimator *estimator, Admm *admm);

#endif
