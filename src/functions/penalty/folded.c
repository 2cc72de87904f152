// Folded concave penalties, which their Knots describe: l1 near zero and constant far from it.
#include "functions/penalty/penalty_type.h"

#include "base/vector.h"
#include "functions/penalty/penalty.h"

static Knots knots_of(const Penalty *penalty) {
    return penalty->type->knots(penalty->concavity);
}

// The penalty of the magnitude b at a level, divided by that level.
static double height(Knots knots, double level, double b) {
    double reached = b > knots.flat * level ? knots.flat * level : b;
    double bent = reached > knots.bend * level ? reached - knots.bend * level : 0;
    return reached - bent * (bent / level) / (2 * (knots.flat - knots.bend));
}

double folded_value(const Terms *terms) {
    Knots knots = knots_of(terms->penalty);
    double sum = 0;
    for (int64_t i = 0; i < terms->count; i++) {
        double level = terms->penalty->lambda * terms->factor[i];
        sum += level * height(knots, level, terms->unit[i] * terms->size[i]);
    }
    return sum;
}

// The global minimiser over x >= 0 of the penalty of unit * x plus  metric (x - size)^2 / 2.
static double shrink(Knots knots, double level, double unit, double size, double metric) {
    double bend = knots.bend * level / unit;
    double flat = knots.flat * level / unit;
    double threshold = level * unit / metric;
    double near = clamp(size - threshold, 0, bend);
    if (flat - bend > threshold) { // convex, so the one stationary point is the answer
        if (size >= flat)
            return size;
        double past_bend = size - threshold - bend;
        return past_bend > 0 ? bend + past_bend / (1 - threshold / (flat - bend)) : near;
    }
    // The middle piece is concave, so the answer lies on one of the outer two.
    double far = size < flat ? flat : size;
    double near_cost = threshold * near + square(size - near) / 2;
    double far_cost = threshold * (bend + flat) / 2 + square(far - size) / 2;
    return near_cost <= far_cost ? near : far;
}

void folded_prox(const Terms *terms, PenaltyCurvature *curvature) {
    (void)curvature;
    Knots knots = knots_of(terms->penalty);
    for (int64_t i = 0; i < terms->count; i++)
        terms->size[i] = shrink(knots, terms->penalty->lambda * terms->factor[i], terms->unit[i],
                                terms->size[i], terms->metric[i]);
}

void penalty_tangent_factors(const Penalty *penalty, const double *z, double *factor) {
    for (int64_t j = 0; j < penalty->size; j++) {
        double own = penalty_factor(penalty, j);
        if (!penalty_is_convex(penalty->type) && !penalty_is_free(penalty, j)) {
            Knots knots = knots_of(penalty);
            double levels = penalty_unit(penalty, j) * fabs(z[j]) / (penalty->lambda * own);
            own *= clamp((knots.flat - levels) / (knots.flat - knots.bend), 0, 1);
        }
        factor[j] = own;
    }
}

double penalty_weak_convexity(const Penalty *penalty) {
    if (penalty_is_convex(penalty->type))
        return 0;
    double largest = 0;
    for (int64_t j = 0; j < penalty->size; j++)
        if (!penalty_is_free(penalty, j))
            largest = fmax(largest, penalty_unit(penalty, j));
    Knots knots = knots_of(penalty);
    return square(largest) / (knots.flat - knots.bend);
}
