// A fit in the solver's own units:  minimise  sum_i weight_i loss(X z, target_i) + penalty(z).
// Columns are centred and of about unit spread, the target is centred or is -1 and +1, and the last
// coordinate of z is the intercept.
#ifndef VADMM_PROBLEM_PROBLEM_H
#define VADMM_PROBLEM_PROBLEM_H

#include <math.h>

#include "base/team.h"
#include "linalg/design.h"
#include "problem/rows.h"
#include "problem/settings.h"

typedef struct Quadratic Quadratic;

typedef struct {
    Team *team;
    Design design;
    const double *target;
    const double *weight; // sums to 1 over the team
    Loss loss;
    Penalty penalty;
    const Quadratic *quadratic; // stands in for the rows under the squared loss; usually NULL

    const double *data_centre; // of the user's columns
    double target_shift, target_spread;
    double classes[2];
    double total_rows;    // of positive weight
    double own_weight;    // this rank's share
    double least_weight;  // of any row that has one
    double column_square; // at least the weighted mean square of any column of X
} Problem;

// Collective. Checks the data. Lambda starts at zero.
vadmm_status problem_create(Team *team, const Rows *rows, const FitSettings *settings, Arena *arena,
                            Problem *problem, Error *error);

// Collective. Normalises the weights and makes them the problem's. False when all are zero.
bool problem_set_weights(Problem *problem, double *weight);

// Collective. The problem on the listed columns and the intercept; `columns` has room for one more.
vadmm_status problem_restrict(const Problem *whole, int64_t *columns, int64_t count, Arena *arena,
                              Problem *part, Error *error);

static inline int64_t problem_rows(const Problem *problem) {
    return problem->design.matrix.rows;
}

static inline bool problem_has_kinks(const Problem *problem) {
    return isinf(problem->loss.type->max_curvature);
}

static inline bool penalty_is_ridge(const Penalty *penalty) {
    return penalty->type == &ELASTIC_NET_PENALTY && penalty->l1_ratio == 0;
}

// The width of the range of the loss's slopes.
double problem_slope_range(const Problem *problem);

static inline bool problem_has_linear_pieces(const Problem *problem) {
    return problem->loss.type->piecewise && isfinite(problem_slope_range(problem));
}

static inline LossRows problem_loss_rows(const Problem *problem, const double *eta) {
    return (LossRows){problem_rows(problem), eta, problem->target, problem->weight};
}

// The intercept in the user's units.
double problem_intercept(const Problem *problem, const double *z);

// Moves z's last coordinate to where that intercept, once rounded to a double, really puts it.
void problem_round_intercept(const Problem *problem, double *z);

#endif
