// Penalties h(z), lambda included. A penalty is one file that defines a PenaltyType, and one row of
// the table in penalty.c. With b_j = unit_j z_j and f_j = factor_j:
//
//     l1           lambda sum f_j |b_j|
//     elastic-net  lambda sum f_j (l1_ratio |b_j| + (1 - l1_ratio) b_j^2 / 2)
//     group        lambda sum over groups of sqrt(columns in the group) |f b|_2
//     sparse-group l1_ratio times l1, plus the rest times group
//     ksupport     lambda |f b|_sp^2 / 2
//     mcp, scad    sum of the usual function of |b_j| at level lambda f_j
//
// A coordinate is free when lambda or its factor is 0, or the type is none. Nothing here allocates
// after penalty_prepare, communicates, or calls BLAS.
#ifndef VADMM_FUNCTIONS_PENALTY_PENALTY_H
#define VADMM_FUNCTIONS_PENALTY_PENALTY_H

#include "base/vector.h"
#include "functions/penalty/parameters.h"

extern const PenaltyType NO_PENALTY, L1_PENALTY, ELASTIC_NET_PENALTY, GROUP_PENALTY,
    KSUPPORT_PENALTY, MCP_PENALTY, SCAD_PENALTY, SPARSE_GROUP_PENALTY;

// NULL for an unknown name, or past the end of the table.
const PenaltyType *penalty_named(const char *name);
const PenaltyType *penalty_at(int64_t index);
const char *penalty_name(const PenaltyType *type);
bool penalty_is_convex(const PenaltyType *type);
bool penalty_is_grouped(const PenaltyType *type);
// True when penalty_coordinate describes it: none, l1 and elastic-net.
bool penalty_is_coordinatewise(const PenaltyType *type);

vadmm_status penalty_prepare(Penalty *penalty, Arena *arena, Error *error);

// The prepared penalty on the listed coordinates, the others held at zero. Groups come whole.
vadmm_status penalty_restrict(const Penalty *whole, const int64_t *coordinates, int64_t count,
                              Arena *arena, Penalty *part, Error *error);

static inline bool penalty_is_free(const Penalty *penalty, int64_t j) {
    return penalty->type == &NO_PENALTY || penalty->lambda == 0 ||
           (penalty->factor && penalty->factor[j] == 0);
}

static inline bool penalty_is_nonnegative(const Penalty *penalty, int64_t j) {
    return penalty->nonnegative && penalty->nonnegative[j];
}

double penalty_weight(const Penalty *penalty, int64_t j); // f_j unit_j

// The range of coordinate j, by its bounds or its sign constraint.
static inline double penalty_lower(const Penalty *penalty, int64_t j) {
    return penalty->lower                                    ? penalty->lower[j]
           : penalty->nonnegative && penalty->nonnegative[j] ? 0
                                                             : -INFINITY;
}

static inline double penalty_upper(const Penalty *penalty, int64_t j) {
    return penalty->upper ? penalty->upper[j] : INFINITY;
}

// The nearest value in that range. For 0, it is where an infinite lambda puts the coordinate.
static inline double penalty_confine(const Penalty *penalty, int64_t j, double z) {
    return clamp(z, penalty_lower(penalty, j), penalty_upper(penalty, j));
}

static inline bool penalty_is_constrained(const Penalty *penalty) {
    return penalty->nonnegative || penalty->lower;
}

static inline bool penalty_is_at_bound(const Penalty *penalty, int64_t j, double z) {
    return penalty->lower && (z == penalty->lower[j] || z == penalty->upper[j]);
}

// Whether z is at one of its bounds, and the loss's gradient pushes it outward by over `margin`.
// The bound then absorbs the excess, and what is left of the gradient is minus penalty_slope.
bool penalty_is_held(const Penalty *penalty, int64_t j, double z, double gradient, double margin);
// Of a coordinatewise penalty without its bounds; 0 at zero.
double penalty_slope(const Penalty *penalty, int64_t j, double z);

CoordinatePenalty penalty_coordinate(const Penalty *penalty, int64_t j);

// Whether coordinate j is free, or its penalty has neither that slope at zero nor that curvature.
bool penalty_is_below(const Penalty *penalty, int64_t j, double slope, double curvature);

// INFINITY where a sign constraint or a bound is broken.
double penalty_value(const Penalty *penalty, const double *z);

// z = argmin h(z) + sum metric_j (z_j - point_j)^2 / 2, with exact zeros; z may be `point`.
// For a convex penalty `curvature`, unless NULL, receives a generalised Hessian of that minimum as
// a function of the point: diag(metric) (I - the Jacobian of the prox).
void penalty_prox(const Penalty *penalty, const double *point, const double *metric, double *z,
                  PenaltyCurvature *curvature);

// The next four are for convex penalties, read u = minus the loss gradient, and skip free
// coordinates, whose conditions the caller enforces. The first two leave the bounds out, which only
// raises the conjugate.

// The largest s in [0, 1] at which the conjugate of s u is finite. NaN if u holds one.
double penalty_dual_scale(const Penalty *penalty, const double *u);

// The conjugate at a u that is already scaled into its domain.
double penalty_conjugate(const Penalty *penalty, const double *u);

// Each coordinate's correlation over the level at which it leaves zero at z: above 1, zero is not
// optimal for it. Members of a group share a score. Free coordinates get INFINITY.
void penalty_scores(const Penalty *penalty, const double *z, const double *u, double *score);

// The least lambda that keeps all penalised coordinates at zero, whatever penalty->lambda is.
// Where none is finite (ridge, k-support), one at which they are about 1e-3 of their unpenalised
// size, for a loss of unit curvature in z. MCP and SCAD answer as l1 does.
double penalty_largest_lambda(const Penalty *penalty, const double *u);

// For MCP and SCAD: the factors of the l1 penalty, of the same lambda and units, that touches this
// one from above at z.
void penalty_tangent_factors(const Penalty *penalty, const double *z, double *factor);

// The least sigma for which h + sigma/2 |z|^2 is convex.
double penalty_weak_convexity(const Penalty *penalty);

#endif
