// log(1 + exp(eta)) - target eta, for a target from 0 to 1
#include "functions/loss/loss.h"

#include "base/vector.h"
#include "functions/loss/elementary.h"

static bool accepts(double target) {
    return target >= 0 && target <= 1;
}

// 1 - target, rounded down so that the box is never too wide.
ALWAYS_INLINE double complement(double target) {
    double rest = 1 - target;
    return rest - (1 - rest < target ? 0x1p-53 : 0);
}

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    return (DualBox){-target, complement(target), 0};
}

VECTORISED static double sum_proportion_losses(LossRows rows, double *slope, double *curvature) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double eta = rows.eta[i];
        double odds = exp_of_minus(fabs(eta));
        double likely = 1 / (1 + odds);
        double unlikely = odds * likely;
        double on_unlikely = eta > 0 ? complement(rows.target[i]) : rows.target[i];
        double value = log_one_plus(odds) + on_unlikely * fabs(eta);
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : value);
        slope[i] = eta > 0 ? on_unlikely - unlikely : unlikely - on_unlikely;
        curvature[i] = likely * unlikely;
    }
    return sum;
}

static double evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature) {
    (void)loss;
    return loss_evaluate_in_chunks(sum_proportion_losses, rows, slope, curvature);
}

// The relative entropy of the dual's probability, target + t, to the model's.
static double relative_entropy(double eta, double target, double t) {
    if (!(t >= -target && t <= complement(target)))
        return isnan(t) ? NAN : INFINITY;
    double odds = exp_of_minus(fabs(eta));
    double likely = 1 / (1 + odds);
    double unlikely = odds * likely;
    double on_unlikely = eta > 0 ? complement(target) - t : target + t;
    double on_likely = eta > 0 ? target + t : complement(target) - t;
    double change = on_unlikely - unlikely;
    return entropy_of_change(unlikely, -fabs(eta), on_unlikely, change) +
           entropy_of_change(likely, 0, on_likely, -change);
}

static double slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    double sum = 0;
    (void)loss;
    for (int64_t i = 0; i < rows->count; i++)
        if (rows->weight[i] != 0)
            sum +=
                rows->weight[i] * relative_entropy(rows->eta[i], rows->target[i], scale * dual[i]);
    return sum;
}

const LossType PROPORTION_LOSS = {
    .name = "logistic",
    .gives_log_odds = true,
    .box_varies = true,
    .can_diverge = true,
    .stays_positive = true,
    .max_curvature = 0.25,
    .accepts = accepts,
    .objection = "is not a share from 0 to 1, as --proportions needs; divide by the trials, and "
                 "give those to --weights",
    .box = box,
    .evaluate = evaluate,
    .slack = slack,
};
