// The lasso is the elastic net without its quadratic term. No penalty is the lasso with every
// coordinate free.
#include "functions/penalty/penalty.h"
#include "functions/penalty/penalty_type.h"

static double whole_share(const Penalty *penalty) {
    (void)penalty;
    return 1;
}

const PenaltyType L1_PENALTY = {
    .name = "l1",
    .l1_share = whole_share,
    .value = elastic_value,
    .prox = elastic_prox,
    .dual_scale = elastic_dual_scale,
    .largest_lambda = elastic_largest_lambda,
    .scores = elastic_scores,
};

const PenaltyType NO_PENALTY = {.name = "none", .l1_share = whole_share};
