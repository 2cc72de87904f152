// A fit that is exact has no relative gap: its loss is the rounding of its own coefficients. Each
// row is judged by its own size and the typical one, so that no outlier or weight excuses another
// row.
#include "base/vector.h"
#include "certificate/pass.h"

// Enough for data that was written with 15 digits.
static const double ULPS = 16;
// Terms that cancel count up to this multiple of the target, so that a diverging model cannot
// excuse itself.
static const double CANCELLATION = 1e3;

static double allowed_residual(double target, RobustScale scale, double terms) {
    double size = scale.deviation + fabs(target - scale.level);
    if (size == 0)
        size = fabs(target);
    return DBL_EPSILON * (2 * fabs(target) + ULPS * (size + fmin(terms, CANCELLATION * size)));
}

static double size_of_terms(const Proof *proof) {
    const Problem *problem = proof->problem;
    double terms =
        fabs(problem_intercept(problem, proof->evidence->z) - problem->target_shift) / ULPS;
    for (int64_t j = 0; j < problem->design.size; j++)
        terms += fabs(proof->evidence->z[j]);
    return terms;
}

static double loss_of_residual(const Problem *problem, double residual) {
    return problem_has_kinks(problem) ? residual * problem_slope_range(problem) : square(residual);
}

// A penalty that the floor would hide has had no say in its coefficients, unless they are rounding
// too.
static bool drowns_penalty(const Proof *proof, double floor) {
    const Problem *problem = proof->problem;
    double size = 0;
    for (int64_t j = 0; j < problem->design.size; j++)
        size += penalty_is_free(&problem->penalty, j) ? 0 : fabs(proof->evidence->z[j]);
    return floor > 1e-3 * proof->penalty && size > 1e-10 * problem->target_spread;
}

// Under a log link the residual is eta - log(target). A zero target is never fitted exactly.
static double floor_of_log_link(const Proof *proof) {
    const Problem *problem = proof->problem;
    double allowed =
        5 * proof->position_error + DBL_EPSILON * ULPS * fmin(size_of_terms(proof), CANCELLATION);
    double floor = proof->largest_curvature * square(allowed);
    if (!(proof->loss <= floor))
        return 0;
    bool misses = false;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        misses |= problem->weight[i] > 0 &&
                  !(fabs(proof->position[i] - log(problem->target[i])) <= allowed);
    return team_any(problem->team, misses) || drowns_penalty(proof, floor) ? 0 : floor;
}

double proof_floor(const Proof *proof) {
    const Problem *problem = proof->problem;
    if (problem->loss.type->log_link)
        return floor_of_log_link(proof);
    bool classifies = problem->loss.type->classifies;
    double most = 4 * DBL_EPSILON *
                  (fabs(problem->target_shift) + ULPS * CANCELLATION * problem->target_spread);
    if (!problem->loss.type->piecewise || !(proof->loss <= loss_of_residual(problem, most)))
        return 0;
    bool intercept = problem->design.scale[problem->design.size - 1] != 0;
    const double *target = classifies ? problem->target : problem->origin;
    RobustScale scale =
        classifies ? (RobustScale){0} : outliers_robust_scale(problem, target, intercept);
    double terms = size_of_terms(proof);
    double sums[2] = {0};
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (problem->weight[i] == 0)
            continue;
        double allowed = allowed_residual(target[i], scale, terms);
        double miss = classifies ? 1 - target[i] * proof->position[i] : fabs(proof->position[i]);
        sums[0] += !(miss <= allowed);
        sums[1] += problem->weight[i] * loss_of_residual(problem, allowed);
    }
    team_sum(problem->team, sums, 2);
    return sums[0] == 0 && !drowns_penalty(proof, sums[1]) ? sums[1] : 0;
}
