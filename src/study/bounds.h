// The bounds, published and sound, as formulas of what an iteration measured. They are derived in
// docs/bounds.md. Nothing here communicates.
#ifndef VADMM_STUDY_BOUNDS_H
#define VADMM_STUDY_BOUNDS_H

#include "study/assumptions.h"
#include "study/record.h"

// One step, summed over ranks. u is its result, ubar the exact one, r = u - ubar, u* the reference
// and S the matrix that the paper puts on r: Mx for the x-step, Lambda2 for the z-step.
typedef struct {
    double eps;
    double excess, excess_of_average;   // f - f(u*), at u and at the mean of the iterates
    double magnitude;                   // |f(u)| + |f(u*)|
    double error, weighted_error;       // |r|^2 and |r|^2_Lambda
    double distance, weighted_distance; // |u - u*|^2 and |u - u*|^2_Lambda
    double exact_distance, weighted_exact_distance; // the same for ubar
    double drift;                                   // <r, ubar - u*>_Lambda
    double autocovariance;                          // <r, the previous r>_Lambda
    double paper_error, paper_drift;                // |S r|^2 and <S r, u - u*>
} StepMeasures;

typedef struct {
    StepMeasures x, z;
    double paper_coupling;      // rho <L u, res>
    double lagrangian_coupling; // <y*, res>
    double infeasibility;       // rho <L u, res(x*, z*)>, zero for a feasible reference
} Measures;

// What the probabilistic bounds need to know of the errors. A NaN is estimated from the run.
typedef struct {
    double mean;   // mu_x + mu_z
    double most;   // eps0
    double radius; // R
} ErrorLimits;

// Terms that have mean zero, given the past, if the errors do.
typedef struct {
    double sum, squares;
} RunningSum;

// Sums and maxima over the iterations so far. Starts as {0}.
typedef struct {
    double iterations;
    double excess, paper_coupling, lagrangian_coupling, infeasibility, magnitude;
    double eps, measured_terms, inexact_terms, concavity_terms;
    RunningSum drift, autocovariance;
    double most_eps, radius;
    double first_radius; // after the first iteration at which it was not zero
    double last_covered, average_covered;
} BoundTotals;

typedef struct {
    Assumptions assumptions;
    double primal_start, dual_start; // D and V
    bool
        of_fit; // then D is the potential's fall so far, and the paper's left sides are not defined
    double gamma;
    ErrorLimits known;
    BoundTotals totals;
} Bounds;

// Takes in one more iteration, and fills its record apart from the two residuals.
void bounds_advance(Bounds *bounds, const Measures *measures, double *record);

// The limits in use: those that are known, and estimates from the run for the others.
ErrorLimits bounds_limits(const Bounds *bounds);

// 1 - events * exp(-gamma^2 / 2), or 0 where that is negative.
double bounds_tail_probability(int events, double gamma);
enum { EVENTS_OBSERVED = 2, EVENTS_SOUND = 3, EVENTS_PUBLISHED = 4 };

#endif
