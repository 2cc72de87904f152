// What a penalty's own file supplies. Every penalty grows with the magnitudes of its coordinates,
// so penalty.c deals with signs, sign constraints and free coordinates, and a type sees none.
#ifndef VADMM_FUNCTIONS_PENALTY_PENALTY_TYPE_H
#define VADMM_FUNCTIONS_PENALTY_PENALTY_TYPE_H

#include "functions/penalty/parameters.h"

// The penalised coordinates, packed, with the members of a group next to each other.
typedef struct {
    const Penalty *penalty;
    int64_t count;
    int64_t *index;              // the coordinate of each term
    const double *unit, *factor; // positive
    double *size;                // |z|, or the magnitude of the point of a prox
    double *correlation;         // |u| / unit; zero where u points out of a sign constraint
    const double *metric;
    double *scratch; // PenaltyType.scratch values for each term
} Terms;

// The slope of a folded concave penalty at level 1 is 1 up to `bend` and falls linearly to 0 at
// `flat`.
typedef struct {
    double bend, flat;
} Knots;

struct PenaltyType {
    const char *name;
    bool grouped;
    int64_t scratch;
    // For coordinatewise types alone: the share of the l1 term.
    double (*l1_share)(const Penalty *penalty);
    // For nonconvex types alone.
    Knots (*knots)(double concavity);

    // These two read `size`. The prox shrinks it in place, and fills the curvature, unless NULL, at
    // the terms' coordinates and for a positive point; it arrives as the zero matrix.
    // A convex type that is not coordinatewise also leaves metric * (point - prox) in
    // `correlation`.
    double (*value)(const Terms *terms);
    void (*prox)(const Terms *terms, PenaltyCurvature *curvature);

    // These read `correlation`. Of the first two, one that is NULL or does not apply gives 1 or 0.
    double (*dual_scale)(const Terms *terms);
    double (*conjugate)(const Terms *terms);
    double (*largest_lambda)(const Terms *terms);
    // Also reads `size`, and replaces each correlation by its score.
    void (*scores)(const Terms *terms);
};

// How much a quadratic penalty shrinks at penalty_largest_lambda.
static const double RIDGE_SHRINKAGE = 1e3;

// Scores for a penalty under which any correlation moves a coordinate. They keep the order of the
// correlations.
void penalty_score_without_threshold(const Terms *terms);

// The members of the coordinatewise types, in penalty_elastic_net.c. MCP and SCAD share the last
// two.
double elastic_value(const Terms *terms);
void elastic_prox(const Terms *terms, PenaltyCurvature *curvature);
double elastic_dual_scale(const Terms *terms);
double elastic_largest_lambda(const Terms *terms);
void elastic_scores(const Terms *terms);

// The members of MCP and SCAD, in folded.c.
double folded_value(const Terms *terms);
void folded_prox(const Terms *terms, PenaltyCurvature *curvature);

// penalty_prox for the group and k-support penalties, which also gives the subgradient
// metric * (point - z) without the cancellation of that difference. No vector may be another.
void penalty_prox_with_slope(const Penalty *penalty, const double *point, const double *metric,
                             double *z, double *slope, PenaltyCurvature *curvature);

static inline double penalty_unit(const Penalty *penalty, int64_t j) {
    return penalty->unit ? penalty->unit[j] : 1;
}

static inline double penalty_factor(const Penalty *penalty, int64_t j) {
    return penalty->factor ? penalty->factor[j] : 1;
}

#endif
