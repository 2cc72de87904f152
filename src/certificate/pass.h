// One attempt at a certificate, and its pass over the rows.
#ifndef VADMM_CERTIFICATE_PASS_H
#define VADMM_CERTIFICATE_PASS_H

#include "certificate/evidence.h"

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
    bool underflows;        // the objective may be positive though its value is zero
    double in_margin;       // the weight of a hinge's rows whose loss feels a prediction's last bit
    double *gradient_error; // bounds, apart from the last bit
    double prediction_error; // bounds the root mean square, apart from each position's last bit
    // Under a loss that grows exponentially. Each position may be off by `position_error` too,
    // which stands for the rounding inside the loss.
    double slope_square, largest_curvature, position_error;
    bool *vanishes; // the coordinates whose correlation is to be exactly zero
    double *scratch, *second_scratch;
    DoubleDouble *precise_sums;
} Proof;

// The rows that are added in doubles before they join a sum that loses nothing.
static inline int64_t proof_block(const Proof *proof) {
    return proof->precise ? 16 : DESIGN_BLOCK_LIMIT;
}

// Bounds the root mean square of the loss's slopes, which turns an error in the predictions into
// one in the objective.
double proof_typical_slope(const Proof *proof);

// Collective. Reads the data, and bounds the rounding of what it finds.
void proof_pass(Proof *proof);

// Collective. The floor of a Certificate, after a pass; in exact_fit.c.
double proof_floor(const Proof *proof);

#endif
