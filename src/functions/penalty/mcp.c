// The minimax concave penalty: its slope falls from the start.
#include "functions/penalty/penalty.h"
#include "functions/penalty/penalty_type.h"

static Knots knots(double concavity) {
    return (Knots){.bend = 0, .flat = concavity};
}

const PenaltyType MCP_PENALTY = {
    .name = "mcp",
    .knots = knots,
    .value = folded_value,
    .prox = folded_prox,
    .largest_lambda = elastic_largest_lambda,
    .scores = elastic_scores,
};
