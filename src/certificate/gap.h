// The duality gap of a dual point that a pass has measured, with all that rounding may hide.
#ifndef VADMM_CERTIFICATE_GAP_H
#define VADMM_CERTIFICATE_GAP_H

#include "certificate/free_columns.h"
#include "certificate/pass.h"

// The penalty's term of the gap at -gradient, taken `allowance` further from zero and then
// multiplied by `scale`, the largest factor that keeps it finite. `scratch` is as long as z.
double penalty_gap(const Penalty *penalty, const double *z, const double *gradient,
                   double allowance, double *scratch, double *scale);

// How far coordinate j is from its condition if it is free, and otherwise zero.
double free_columns_violation(const Penalty *penalty, int64_t j, double z, double gradient);

// Collective. Fills the two gaps of a certificate that has the rest, and returns the factor that
// takes the dual point into the penalty's domain. Without a correction they are estimates.
double proof_gaps(const Proof *proof, const Correction *correction, Certificate *certificate);

// The same for the dual point zero.
void proof_trivial_gaps(const Proof *proof, Certificate *certificate);

#endif
