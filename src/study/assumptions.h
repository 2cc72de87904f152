// Checks numerically what the bounds assume of a scheme. The functions are collective.
#ifndef VADMM_STUDY_ASSUMPTIONS_H
#define VADMM_STUDY_ASSUMPTIONS_H

#include "admm/admm.h"

// The extreme eigenvalues of a symmetric matrix, whose blocks may lie on several ranks.
typedef struct {
    double least, largest;
} Spectrum;

typedef struct {
    Spectrum proximal; // Mx or Mz
    Spectrum metric;   // Lambda1 or Lambda2
    double weak_convexity;
} StepAssumptions;

typedef struct {
    Spectrum weight; // L
    StepAssumptions x, z;
    bool convex;         // P.2; otherwise only P.1
    bool definite;       // P.3: L, Mx and Mz are positive definite
    bool semidefinite;   // L is definite and Mx and Mz semidefinite: enough for the sound bounds
    bool unique_steps;   // each Lambda exceeds the weak convexity of its term
    bool unit_dual_step; // alpha = 1, without relaxation
} Assumptions;

// How far a chosen lambda_x or lambda_z exceeds the least that P.3 allows.
static const double LINEARISATION_MARGIN = 1.1;

// The spectra of A'LA and B'LB.
vadmm_status assumptions_coupling_spectra(Team *team, const AdmmProblem *problem,
                                          const Operator *weight, Spectrum *of_x, Spectrum *of_z,
                                          Error *error);

// Sets each of lambda_x and lambda_z that is NaN to a value a little above what P.3 demands.
vadmm_status assumptions_linearise(Team *team, const AdmmProblem *problem,
                                   const double weak_convexity[2], AdmmScheme *scheme,
                                   Error *error);

// `weak_convexity` is that of g and of h, the same on every rank.
vadmm_status assumptions_check(const Admm *admm, const double weak_convexity[2],
                               Assumptions *assumptions, Error *error);

static inline bool sound_bounds_apply(const Assumptions *assumptions) {
    return assumptions->semidefinite && assumptions->unique_steps && assumptions->unit_dual_step;
}

// out = C'LC in, on this rank alone. `scratch` holds two values for each row of C.
void assumptions_apply_coupling(const Operator *map, const Operator *weight, const double *in,
                                double *scratch, double *out);

#endif
