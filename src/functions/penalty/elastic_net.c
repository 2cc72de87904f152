// Products are ordered so that the square of a unit is never formed without a quadratic term.
#include "functions/penalty/penalty_type.h"

#include "base/vector.h"
#include "functions/penalty/penalty.h"

static double l1_ratio(const Penalty *penalty) {
    return penalty->l1_ratio;
}

// MCP and SCAD leave zero as the lasso does.
static double share_of(const Penalty *penalty) {
    return penalty->type->l1_share ? penalty->type->l1_share(penalty) : 1;
}

static CoordinatePenalty coefficients(double level, double share, double unit) {
    return (CoordinatePenalty){level * share * unit, level * (1 - share) * unit * unit};
}

CoordinatePenalty penalty_coordinate(const Penalty *penalty, int64_t j) {
    if (penalty_is_free(penalty, j))
        return (CoordinatePenalty){0, 0};
    return coefficients(penalty->lambda * penalty_factor(penalty, j), share_of(penalty),
                        penalty_unit(penalty, j));
}

double elastic_value(const Terms *terms) {
    double share = share_of(terms->penalty);
    double sum = 0;
    for (int64_t i = 0; i < terms->count; i++) {
        double b = terms->unit[i] * terms->size[i];
        sum += terms->penalty->lambda * terms->factor[i] * b * (share + (1 - share) * b / 2);
    }
    return sum;
}

void elastic_prox(const Terms *terms, PenaltyCurvature *curvature) {
    double share = share_of(terms->penalty);
    for (int64_t i = 0; i < terms->count; i++) {
        double level = terms->penalty->lambda * terms->factor[i];
        CoordinatePenalty own = coefficients(level, share, terms->unit[i]);
        double metric = terms->metric[i];
        double excess = terms->size[i] - own.l1 / metric;
        bool moves = excess > 0 || own.l1 == 0;
        terms->size[i] = moves ? excess / (1 + own.l2 / metric) : 0;
        if (curvature)
            curvature->diagonal[terms->index[i]] =
                moves ? metric * (own.l2 / (metric + own.l2)) : metric;
    }
}

static double largest_correlation(const Terms *terms) {
    double largest = 0;
    for (int64_t i = 0; i < terms->count; i++) {
        double correlation = terms->correlation[i] / terms->factor[i];
        largest = correlation > largest ? correlation : largest;
    }
    return largest;
}

double elastic_dual_scale(const Terms *terms) {
    if (share_of(terms->penalty) < 1)
        return 1;
    double largest = largest_correlation(terms);
    return largest > terms->penalty->lambda ? terms->penalty->lambda / largest : 1;
}

static double conjugate(const Terms *terms) {
    double share = share_of(terms->penalty);
    double sum = 0;
    for (int64_t i = 0; share < 1 && i < terms->count; i++) {
        double level = terms->penalty->lambda * terms->factor[i];
        double excess = terms->correlation[i] - level * share;
        if (excess > 0)
            sum += excess * (excess / (2 * level * (1 - share)));
    }
    return sum;
}

double elastic_largest_lambda(const Terms *terms) {
    double share = share_of(terms->penalty);
    if (share > 0)
        return largest_correlation(terms) / share;
    double largest = 0;
    for (int64_t i = 0; i < terms->count; i++)
        largest = fmax(largest, RIDGE_SHRINKAGE / (terms->factor[i] * square(terms->unit[i])));
    return largest;
}

void elastic_scores(const Terms *terms) {
    double level = terms->penalty->lambda * share_of(terms->penalty);
    if (level == 0)
        penalty_score_without_threshold(terms);
    else
        for (int64_t i = 0; i < terms->count; i++)
            terms->correlation[i] = terms->correlation[i] / terms->factor[i] / level;
}

const PenaltyType ELASTIC_NET_PENALTY = {
    .name = "elastic-net",
    .l1_share = l1_ratio,
    .value = elastic_value,
    .prox = elastic_prox,
    .dual_scale = elastic_dual_scale,
    .conjugate = conjugate,
    .largest_lambda = elastic_largest_lambda,
    .scores = elastic_scores,
};
