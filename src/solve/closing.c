#include "solve/closing.h"

#include "base/vector.h"

// Where L has all rows, only the drift of their curvature is left, which is taken at thrice its
// mean.
double closing_gap(const Plan *plan, double drift, double move) {
    if (plan->quality == QUALITY_SAMPLED)
        return move * plan->sample_stride / 2;
    return move * (plan->restarts ? clamp(square(3 * drift), 0.01, 1) : 1) / 2;
}

// An attempt that fails was an ordinary iteration from a restart, so one is made as soon as the
// next move, extrapolated from the last two, is within a factor of 4 of small enough.
bool closing_is_due(const Adaptation *state, double goal) {
    if (!state->plan.may_close || state->plan.restarts || !(state->before.move > 0))
        return state->plan.restarts;
    double shrinkage = fmin(1, state->now.move / state->before.move);
    return closing_gap(&state->plan, 1, shrinkage * state->now.move) <=
           4 * 1.5 * goal * state->now.objective;
}

void closing_correct_slopes(const Estimator *estimator, const Admm *admm, double *scratch) {
    const Problem *problem = estimator->problem;
    const double *row_weight = estimator->metric->row_weight;
    double *dual = estimator->at_z.slope;
    double *move = estimator->scratch;
    vector_combine(problem->design.size, admm->z, -1, admm->previous_z, move);
    design_predict_chosen(&problem->design, move, row_weight, scratch);
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (row_weight[i] == 0)
            continue;
        DualBox box = problem_box(problem, i);
        double change = row_weight[i] / problem->weight[i] * scratch[i];
        dual[i] = clamp(dual[i] + change, box.lower, box.upper);
    }
}
