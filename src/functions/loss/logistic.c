// log(1 + exp(-target eta))
#include "functions/loss/loss.h"

#include "base/vector.h"
#include "functions/loss/elementary.h"

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    return target > 0 ? (DualBox){-1, 0, 0} : (DualBox){0, 1, 0};
}

VECTORISED static double sum_losses(LossRows rows, double *slope, double *curvature) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double margin = rows.target[i] * rows.eta[i];
        double odds = exp_of_minus(fabs(margin));
        double likely = 1 / (1 + odds);
        double unlikely = odds * likely;
        double value = log_one_plus(odds) - (margin < 0 ? margin : 0);
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : value);
        slope[i] = -rows.target[i] * (margin < 0 ? likely : unlikely);
        curvature[i] = likely * unlikely;
    }
    return sum;
}

static double evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature) {
    (void)loss;
    return loss_evaluate_in_chunks(sum_losses, rows, slope, curvature);
}

VECTORISED static void write_slopes(LossRows rows, double *slope) {
#pragma omp simd
    for (int64_t i = 0; i < rows.count; i++) {
        double margin = rows.target[i] * rows.eta[i];
        double odds = exp_of_minus(fabs(margin));
        double likely = 1 / (1 + odds);
        slope[i] = -rows.target[i] * (margin < 0 ? likely : odds * likely);
    }
}

static void slopes(const Loss *loss, const LossRows *rows, double *slope) {
    (void)loss;
    write_slopes(*rows, slope);
}

// The slack is the relative entropy of the dual's probability of a wrong class to the model's.
ALWAYS_INLINE double relative_entropy(double margin, double wrong) {
    const double limit = 700; // keeps the reciprocal of the smaller probability finite
    double beyond = fabs(margin) > limit ? fabs(margin) - limit : 0;
    double odds = exp_of_minus(fabs(margin) > limit ? limit : fabs(margin));
    double over_likely = 1 + odds;
    double over_unlikely = over_likely / odds;
    double on_unlikely = margin < 0 ? 1 - wrong : wrong;
    double on_likely = margin < 0 ? wrong : 1 - wrong;
    // Both logarithms see one and the same difference, so their first-order terms cancel.
    double excess = on_unlikely * over_unlikely - 1;
    double entropy = on_unlikely * (log_with_excess(on_unlikely * over_unlikely, excess) + beyond) +
                     on_likely * log_with_excess(on_likely * over_likely, -excess * odds);
    return entropy < 0 ? 0 : entropy;
}

VECTORISED static double sum_slacks(LossRows rows, const double *dual, double scale) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double wrong = -rows.target[i] * (scale * dual[i]);
        double entropy = relative_entropy(rows.target[i] * rows.eta[i], fabs(wrong));
        entropy = (wrong < 0) | (wrong > 1) ? INFINITY : entropy;
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : entropy);
    }
    return sum;
}

static double slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    (void)loss;
    return sum_slacks(*rows, dual, scale);
}

// The root of  v - start - step / (1 + exp(v)),  which must not be negative. The function is
// concave there, so Newton's method rises to it without overshooting.
static double positive_margin(double start, double step) {
    enum { MAX_STEPS = 1000 }; // far from the root each step gains about 1, and log(step) < 710
    double margin = start < 0 ? 0 : start;
    for (int i = 0; i < MAX_STEPS; i++) {
        double odds = exp(-margin);
        double shift = step * odds / (1 + odds);
        double next = margin + (start - margin + shift) / (1 + shift / (1 + odds));
        if (!(next > margin))
            break;
        margin = next;
    }
    return margin;
}

static double prox(const Loss *loss, double target, double eta, double step) {
    (void)loss;
    double margin = target * eta;
    if (margin + step / 2 >= 0)
        return target * positive_margin(margin, step);
    return -target * positive_margin(-margin - step, step);
}

const LossType LOGISTIC_LOSS = {
    .name = "logistic",
    .classifies = true,
    .gives_log_odds = true,
    .can_diverge = true,
    .wrong_side_loss = 0.69, // under log 2
    .max_curvature = 0.25,
    .box = box,
    .evaluate = evaluate,
    .slopes = slopes,
    .slack = slack,
    .prox = prox,
};
