// The slopes at z make a dual point whose gap is of first order in z's error, so on their own they
// certify only after twice the iterations that the objective needs. But an iteration from a restart
// solves  gradient + L (z+ - z) + subgradient = 0  with L = X' diag(row_weight) X.  So
//
//     slope(z) + row_weight / weight * X (z+ - z)
//
// is feasible as it stands, and its gap is of second order: about stride / 2 * |z+ - z|^2_L.
#include "base/vector.h"
#include "solve/descent/state.h"

static double expected_gap(const Descent *descent, double move) {
    bool sampled = descent->curvature.quality == QUALITY_SAMPLED;
    return move * (sampled ? descent->curvature.largest_stride : 1) / 2;
}

bool closing_is_due(const Descent *descent, double goal) {
    const FitSettings *settings = descent->watch->settings;
    if (!descent->row_scratch || settings->stop != STOP_ON_GAP || settings->rho != 1 ||
        !(descent->before.move > 0))
        return false;
    double shrinkage = fmin(1, descent->now.move / descent->before.move);
    return expected_gap(descent, shrinkage * descent->now.move) <=
           1.5 * goal * descent->now.objective;
}

void closing_begin(Descent *descent) {
    restart(descent);
    descent->closing = true;
}

static void correct_slopes(Descent *descent) {
    const Problem *problem = descent->problem;
    const double *row_weight = descent->curvature.row_weight;
    double *dual = descent->at_z.slope;
    double *move = descent->scratch;
    vector_combine(problem->design.size, descent->admm.z, -1, descent->admm.previous_z, move);
    design_predict_chosen(&problem->design, move, row_weight, descent->row_scratch);
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        if (row_weight[i] == 0)
            continue;
        DualBox box = problem->loss.type->box(&problem->loss, problem->target[i]);
        double change = row_weight[i] / problem->weight[i] * descent->row_scratch[i];
        dual[i] = clamp(dual[i] + change, box.lower, box.upper);
    }
}

// The certificate is about to read the data at the new z, so this iteration has not.
bool closing_end(Descent *descent, double goal) {
    double gap = expected_gap(descent, descent->now.move);
    descent->closing = false;
    if (!(gap <= 1.5 * goal * descent->before.objective)) {
        measure(descent);
        return false;
    }
    if (descent->problem->own_weight > 0)
        correct_slopes(descent);
    descent->now.objective = descent->before.objective - descent->now.move / 2;
    descent->now.gap = gap;
    return true;
}
