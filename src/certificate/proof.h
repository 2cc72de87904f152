// One attempt at a certificate, shared by the files of this folder.
#ifndef VADMM_CERTIFICATE_PROOF_H
#define VADMM_CERTIFICATE_PROOF_H

#include "certificate/certificate.h"
#include "certificate/free_columns.h"

typedef struct {
    const Problem *problem;
    const Evidence *evidence;
    double *dual, *gradient;
    ColumnMarks *marks;
    double *wanted; // the correlations that a repair aims at; NaN where there is none
    bool precise;   // passes are in double-double arithmetic, on the user's own values
    bool exacting;  // so are repairs
    // From the last pass.
    double *position; // see problem_block
    double loss, penalty, dual_square;
    double
        in_margin; // the weight of a hinge's rows whose loss feels the last bit of the prediction
    double *gradient_error;  // bounds, apart from the last bit
    double prediction_error; // bounds the root mean square, apart from each position's last bit
    bool *vanishes;          // the coordinates whose correlation is to be exactly zero
    double *scratch, *second_scratch;
    DoubleDouble *precise_sums;
} Proof;

// The rows that are added in doubles before they join a sum that loses nothing.
static inline int64_t proof_block(const Proof *proof) {
    return proof->precise ? 16 : DESIGN_BLOCK_LIMIT;
}

// Bounds the root mean square of the loss's slopes, which turns an error in the predictions into
// one in the objective.
static inline double proof_typical_slope(const Proof *proof) {
    double range = problem_slope_range(proof->problem);
    bool clear = proof->problem->loss.type->classifies && proof->in_margin == 0 &&
                 proof->prediction_error < DBL_EPSILON * sqrt(proof->problem->least_weight);
    double smooth = sqrt(2 * proof->loss) + proof->prediction_error;
    return problem_has_kinks(proof->problem) ? (clear ? 0 : range) : fmin(range, smooth);
}

// certificate.c. Collective. The caller supplies `dual`, `gradient` and `marks`.
vadmm_status proof_open(const Problem *problem, const Evidence *evidence, Arena *arena,
                        Proof *proof, Error *error);
// Drops every condition but those of the free coordinates.
void proof_want_free_coordinates(const Proof *proof);
// Collective. Repairs the dual point to the wanted correlations, and evaluates its gap.
vadmm_status proof_run(Proof *proof, bool may_shrink, Certificate *certificate, Error *error);

// pass.c. Collective. Reads the data, and bounds the rounding of what it finds.
void proof_pass(Proof *proof);

// gap.c. Collective. Fills the two gaps of a certificate that has the rest, and returns the factor
// that takes the dual point into the penalty's domain. Without a correction they are estimates.
double proof_gaps(const Proof *proof, const Correction *correction, Certificate *certificate);

// The same for the dual point zero.
void proof_trivial_gaps(const Proof *proof, Certificate *certificate);

// exact_fit.c. Collective. The floor of a Certificate, after a pass.
double proof_floor(const Proof *proof);

#endif
