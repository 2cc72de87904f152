// Measures each z: its objective, an estimate of its gap, and what the steering needs.
#include <float.h>

#include "base/vector.h"
#include "certificate/certificate.h"
#include "solve/descent/state.h"

int64_t observed_count(const Problem *problem) {
    return SUM_GRADIENT + problem->design.size +
           (problem_has_linear_pieces(problem) ? RESIDUAL_BINS : 0);
}

// The x-step's own dual point is better than any subgradient at z.
static double evaluate_with_duals(Descent *descent, const double *z) {
    const Problem *problem = descent->problem;
    Evaluation *at_z = &descent->at_z;
    if (problem->own_weight == 0)
        return 0;
    design_predict(&problem->design, z, at_z->eta);
    LossRows rows = problem_loss_rows(problem, at_z->eta);
    at_z->loss = problem->loss.type->evaluate(&problem->loss, &rows, at_z->slope, NULL);
    return problem->loss.type->slack(&problem->loss, &rows, descent->dual_step.dual, 1);
}

static void add_moves(Descent *descent, const Admm *admm, double *sums) {
    int64_t size = admm->problem.constraints;
    double *move = descent->scratch;
    vector_combine(size, admm->z, -1, admm->previous_z, move);
    sums[SUM_MOVE] = -vector_dot(size, move, admm->weighted_z_move);
    sums[SUM_RESIDUAL] = vector_dot(size, admm->residual, admm->weighted_residual);
}

void observe(void *context, const Admm *admm, double *sums) {
    Descent *descent = context;
    const Problem *problem = descent->problem;
    Evaluation *at_z = &descent->at_z;
    int64_t size = problem->design.size;

    sums[SUM_SLACK] = 0;
    if (descent->x_step == X_DUAL)
        sums[SUM_SLACK] = evaluate_with_duals(descent, admm->z);
    else if (!descent->closing)
        evaluate(at_z, admm->z);
    sums[SUM_LOSS] = at_z->loss;
    sums[SUM_SLOPE_SQUARE] = at_z->slope_square;
    sums[SUM_CURVATURE] = at_z->curvature_sum;
    sums[SUM_DRIFT] = at_z->curvature ? curvature_drift(&descent->curvature, at_z->curvature) : 0;
    add_moves(descent, admm, sums);
    watch_vote(descent->watch, sums + SUM_VOTES);
    vector_copy(size, at_z->gradient, sums + SUM_GRADIENT);
    if (problem_has_linear_pieces(problem))
        count_residual_sizes(problem, at_z->eta, sums + SUM_GRADIENT + size);
}

// The certificate's formula without its repair of the free coordinates. What the repair would add
// is guessed: a Newton decrement, and a disturbance of the other correlations of the same size.
static double estimate_gap(const Descent *descent, const Reading *reading, double penalty_term) {
    const Problem *problem = descent->problem;
    const Penalty *penalty = &problem->penalty;
    const double *z = descent->admm.z;
    const double *sums = descent->admm.observed;
    const double *gradient = sums + SUM_GRADIENT;
    double scale = 0;
    double gap = sums[SUM_SLACK] + penalty_gap(penalty, z, gradient, 0, descent->scratch, &scale);
    double free_square = 0;
    double penalised_size = 0;
    for (int64_t j = 0; j < penalty->size; j++) {
        if (penalty_is_free(penalty, j))
            free_square += square(free_violation(penalty, j, z[j], gradient[j]));
        else
            penalised_size += fabs(z[j]);
    }
    double disturbance = fmin(sqrt(free_square) * penalised_size / 4, penalty_term);
    if (problem_has_kinks(problem))
        return gap + (1 - scale) * reading->loss + disturbance +
               sqrt(free_square) * reading->residual_size;
    return gap + square(1 - scale) * reading->loss + disturbance +
           100 * free_square / fmax(reading->level, DBL_MIN);
}

static double objective_noise(const Descent *descent, const Reading *reading) {
    const Problem *problem = descent->problem;
    double terms = problem->target_spread + vector_norm(problem->design.size, descent->admm.z);
    double slope = problem->quadratic ? 16 * terms : sqrt(descent->admm.observed[SUM_SLOPE_SQUARE]);
    return 1e-13 * fabs(reading->objective) + 4 * DBL_EPSILON * terms * slope;
}

void take_reading(Descent *descent) {
    const Problem *problem = descent->problem;
    const double *sums = descent->admm.observed;
    double penalty_term = penalty_value(&problem->penalty, descent->admm.z);
    Reading reading = {
        .objective = sums[SUM_LOSS] + penalty_term,
        .loss = sums[SUM_LOSS],
        .level = sums[SUM_CURVATURE],
        .drift = sums[SUM_DRIFT] / fmax(sums[SUM_CURVATURE], DBL_MIN),
        .move = fabs(sums[SUM_MOVE]),

        .energy = fabs(sums[SUM_MOVE]) + fabs(sums[SUM_RESIDUAL]),
    };
    if (problem_has_linear_pieces(problem))
        reading.residual_size =
            residual_quantile(problem, sums + SUM_GRADIENT + problem->design.size, 0.5);
    reading.noise = objective_noise(descent, &reading);
    reading.gap = fmin(estimate_gap(descent, &reading, penalty_term), fabs(reading.objective));
    descent->now = reading;
    watch_count_votes(descent->watch, sums + SUM_VOTES);
}

void measure(Descent *descent) {
    Admm *admm = &descent->admm;
    observe(descent, admm, admm->observed);
    team_sum(admm->team, admm->observed, admm->observer.count);
    take_reading(descent);
}
