// The closing iteration. The slopes at z make a dual point whose gap is of first order in z's
// error, so on their own they certify only after twice the iterations that the objective needs. But
// an iteration from a restart solves  gradient + L (z+ - z) + subgradient = 0,  with L = X'
// diag(row_weight) X.  So  slope(z) + row_weight / weight * X (z+ - z)  is feasible as it stands,
// and its gap is of second order: about stride / 2 * |z+ - z|^2_L.
#ifndef VADMM_SOLVE_CLOSING_H
#define VADMM_SOLVE_CLOSING_H

#include "solve/adaptation.h"

// That gap, after a squared move in a metric whose rows' curvature has drifted so far.
double closing_gap(const Plan *plan, double drift, double move);

// Whether the next iteration should try to close. `goal` is the relative gap at which the run ends.
bool closing_is_due(const Adaptation *state, double goal);

// Not collective. Turns the estimator's slopes into that dual point. `scratch` has a place for each
// row.
void closing_correct_slopes(const Estimator *estimator, const Admm *admm, double *scratch);

#endif
