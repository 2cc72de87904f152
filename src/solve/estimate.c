#include "solve/estimate.h"

#include <float.h>

#include "base/vector.h"
#include "certificate/gap.h"
#include "problem/residual_sizes.h"

// The gradient follows these, and then perhaps a histogram of the residuals.
enum {
    SUM_LOSS,
    SUM_SLACK,
    SUM_SLOPE_SQUARE,
    SUM_CURVATURE,
    SUM_DRIFT,
    SUM_MOVE,     // |z - previous z|^2 in the norm of rho L
    SUM_RESIDUAL, // |x - z|^2 in the norm of rho L
    SUM_VOTES,
    SUM_GRADIENT = SUM_VOTES + CONTROL_VOTES
};

int64_t estimate_term_count(const Problem *problem) {
    return SUM_GRADIENT + problem->design.size +
           (problem_has_linear_pieces(problem) ? RESIDUAL_BINS : 0);
}

// The x-step's own dual point is better than any subgradient at z. Returns its slack.
static double evaluate_with_duals(Estimator *estimator, const double *z) {
    const Problem *problem = estimator->problem;
    Evaluation *at_z = &estimator->at_z;
    if (problem->own_weight == 0)
        return 0;
    design_predict(&problem->design, z, at_z->eta);
    LossRows rows = problem_loss_rows(problem, at_z->eta);
    at_z->loss = loss_evaluate(&problem->loss, &rows, at_z->slope, NULL);
    if (!problem_has_kinks(problem))
        at_z->curvature_sum = problem->own_weight * problem->loss.type->max_curvature;
    return loss_slack(&problem->loss, &rows, estimator->dual, 1);
}

// The gradient at x, which bounds a deferred step's error, shares the pass at z.
static void evaluate_at_z(Estimator *estimator, Admm *admm) {
    QuasiNewton *solver = estimator->x_step->smooth;
    Evaluation *at_x = solver ? quasi_newton_pending(solver) : NULL;
    Evaluation *at_z = &estimator->at_z;
    at_z->point = admm->z;
    at_z->gradient_weight = estimator->sample;
    estimator->sample = NULL;
    if (at_x) {
        evaluate_pair(at_z, at_x, &estimator->twin);
        admm->own_x_error = quasi_newton_settle(solver);
    } else if (!estimator->skips_pass) {
        evaluate(at_z, admm->z);
    }
}

void estimate_add_terms(void *context, Admm *admm, double *sums) {
    Estimator *estimator = context;
    const Problem *problem = estimator->problem;
    const Evaluation *at_z = &estimator->at_z;
    int64_t size = problem->design.size;
    int64_t own = admm->problem.constraints;
    sums[SUM_SLACK] = estimator->dual ? evaluate_with_duals(estimator, admm->z) : 0;
    if (!estimator->dual)
        evaluate_at_z(estimator, admm);
    sums[SUM_LOSS] = at_z->loss;
    sums[SUM_SLOPE_SQUARE] = at_z->slope_square;
    sums[SUM_CURVATURE] = at_z->curvature_sum;
    sums[SUM_DRIFT] = at_z->curvature ? curvature_drift(estimator->metric, at_z->curvature) : 0;
    vector_combine(own, admm->z, -1, admm->previous_z, estimator->scratch);
    sums[SUM_MOVE] = -vector_dot(own, estimator->scratch, admm->weighted_z_move);
    sums[SUM_RESIDUAL] = vector_dot(own, admm->residual, admm->weighted_residual);
    control_vote(estimator->control, sums + SUM_VOTES);
    vector_copy(size, at_z->gradient, sums + SUM_GRADIENT);
    if (problem_has_linear_pieces(problem))
        residual_count_sizes(problem, at_z->eta, sums + SUM_GRADIENT + size);
}

// The certificate's formula without its repair of the free coordinates. What the repair would add
// is guessed: a Newton decrement, and a disturbance of the other correlations of the same size.
double estimate_gap(const Problem *problem, const double *z, const double *gradient,
                    const Estimate *estimate, double *scratch) {
    const Penalty *penalty = &problem->penalty;
    double penalty_term = estimate->objective - estimate->loss;
    double scale = 0;
    double gap = penalty_gap(penalty, z, gradient, 0, scratch, &scale);
    double free_square = 0;
    double penalised_size = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        if (penalty_is_free(penalty, j))
            free_square += square(free_columns_violation(penalty, j, z[j], gradient[j]));
        else
            penalised_size += fabs(z[j]);
    }
    double disturbance = fmin(sqrt(free_square) * penalised_size / 4, penalty_term);
    if (problem_has_kinks(problem))
        return gap + (1 - scale) * estimate->loss + disturbance +
               sqrt(free_square) * estimate->residual_size;
    // Shrinking a slope at the edge of its range costs in proportion.
    double shrinking = problem_has_linear_pieces(problem) ? 1 - scale : square(1 - scale);
    return gap + shrinking * estimate->loss + disturbance +
           100 * free_square / fmax(estimate->curvature, DBL_MIN);
}

static double objective_noise(const Problem *problem, const Admm *admm, const Estimate *estimate) {
    double terms =
        problem->target_spread + problem->offset_size + vector_norm(problem->design.size, admm->z);
    double slope = problem->quadratic ? 16 * terms : sqrt(admm->extra_totals[SUM_SLOPE_SQUARE]);
    return 1e-13 * fabs(estimate->objective) + 4 * DBL_EPSILON * terms * slope;
}

Estimate estimate_from_totals(Estimator *estimator, const Admm *admm) {
    const Problem *problem = estimator->problem;
    const double *sums = admm->extra_totals;
    double penalty_term = penalty_value(&problem->penalty, admm->z);
    Estimate estimate = {
        .objective = sums[SUM_LOSS] + penalty_term,
        .loss = sums[SUM_LOSS],
        .curvature = sums[SUM_CURVATURE],
        .drift = sums[SUM_DRIFT] / fmax(sums[SUM_CURVATURE], DBL_MIN),
        .move = fabs(sums[SUM_MOVE]),
        .energy = fabs(sums[SUM_MOVE]) + fabs(sums[SUM_RESIDUAL]),
    };
    if (problem_has_linear_pieces(problem))
        estimate.residual_size =
            residual_quantile(problem, sums + SUM_GRADIENT + problem->design.size, 0.5);
    estimate.noise = objective_noise(problem, admm, &estimate);
    double gap = estimate_gap(problem, admm->z, sums + SUM_GRADIENT, &estimate, estimator->scratch);
    estimate.gap = fmin(sums[SUM_SLACK] + gap, fabs(estimate.objective));
    control_count_votes(estimator->control, sums + SUM_VOTES);
    return estimate;
}

Estimate estimate_now(Estimator *estimator, Admm *admm) {
    estimate_add_terms(estimator, admm, admm->extra_totals);
    team_sum(admm->team, admm->extra_totals, admm->extra.count);
    return estimate_from_totals(estimator, admm);
}
