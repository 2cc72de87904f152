// The slopes at z make a dual point whose gap is of first order in z's error, so on their own they
// certify only after twice the iterations that the objective needs. But an iteration from a restart
// solves  gradient + L (z+ - z) + subgradient = 0  with L = X' diag(row_weight) X.  So
//
//     slope(z) + row_weight / weight * X (z+ - z)
//
// is feasible as it stands, and its gap is of second order: about stride / 2 * |z+ - z|^2_L.
#include "base/vector.h"
#include "model/descent/state.h"

static double expected_gap(const Descent *descent, double move) {
    bool sampled = descent->curvature.quality == QUALITY_SAMPLED;
    return move * (sampled ? descent->curvature.largest_stride : 1) / 2;
}

bool closing_is_due(const Descent *descent, double goal) {
    const FitSettings *settings = descent->watch->settings;
    if (!descent->closing_dual || settings->stop != STOP_ON_GAP || settings->rho != 1 ||
        !(descent->before.move > 0))
        return false;
    double shrinkage = fmin(1, descent->now.move / descent->before.move);
    return expected_gap(descent, shrinkage * descent->now.move) <=
           1.5 * goal * descent->now.objective;
}

static void add_predictions(Descent *descent, const double *slope, double sign, double *dual) {
    const Problem *problem = descent->problem;
    for (int64_t i = 0; problem->own_weight > 0 && i < problem_rows(problem); i++) {
        double row_weight = descent->curvature.row_weight[i];
        dual[i] =
            slope[i] +
            (row_weight == 0 ? 0 : sign * row_weight / problem->weight[i] * descent->at_z.eta[i]);
    }
}

void closing_begin(Descent *descent) {
    restart(descent);
    add_predictions(descent, descent->at_z.slope, -1, descent->closing_dual);
}

bool closing_end(Descent *descent, double goal) {
    const Problem *problem = descent->problem;
    double *dual = descent->at_z.slope;
    double gap = expected_gap(descent, descent->now.move);
    if (!(gap <= 1.5 * goal * descent->now.objective) || descent->now.gap <= gap)
        return false;
    add_predictions(descent, descent->closing_dual, 1, dual);
    for (int64_t i = 0; problem->loss.type != &SQUARED_LOSS && i < problem_rows(problem); i++) {
        DualBox box = problem->loss.type->box(&problem->loss, problem->target[i]);
        dual[i] = clamp(dual[i], box.lower, box.upper);
    }
    descent->now.gap = gap;
    return true;
}
