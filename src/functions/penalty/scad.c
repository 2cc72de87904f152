// The smoothly clipped absolute deviation: l1 up to its level, where its slope starts to fall.
#include "functions/penalty/penalty.h"
#include "functions/penalty/penalty_type.h"

static Knots knots(double concavity) {
    return (Knots){.bend = 1, .flat = concavity};
}

const PenaltyType SCAD_PENALTY = {
    .name = "scad",
    .knots = knots,
    .value = folded_value,
    .prox = folded_prox,
    .largest_lambda = elastic_largest_lambda,
    .scores = elastic_scores,
};
