#include "solve/closing.h"

#include "base/vector.h"
#include "linalg/row_loop.h"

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

typedef struct {
    const Estimator *estimator;
    const double *moved; // the change of each row's prediction
} SlopeCorrection;

// Most losses have one box for each sign of the target.
static RowTotals correct_rows(const void *context, Range rows) {
    const SlopeCorrection *task = context;
    const Problem *problem = task->estimator->problem;
    const LossType *type = problem->loss.type;
    const DualBox boxes[] = {type->box(&problem->loss, -1), type->box(&problem->loss, 1)};
    const double *row_weight = task->estimator->metric->row_weight;
    double *dual = task->estimator->at_z.slope;
    for (int64_t i = rows.first; i < rows.end; i++) {
        DualBox box = type->box_varies ? problem_box(problem, i) : boxes[problem->target[i] > 0];
        double change = row_weight[i] / problem->weight[i] * task->moved[i];
        dual[i] = row_weight[i] == 0 ? dual[i] : clamp(dual[i] + change, box.lower, box.upper);
    }
    return (RowTotals){0};
}

void closing_correct_slopes(const Estimator *estimator, const Admm *admm, double *scratch) {
    const Problem *problem = estimator->problem;
    double *move = estimator->scratch;
    vector_combine(problem->design.size, admm->z, -1, admm->previous_z, move);
    design_predict_chosen(&problem->design, move, estimator->metric->row_weight, scratch);
    row_loop(problem_rows(problem), correct_rows, &(SlopeCorrection){estimator, scratch});
}
