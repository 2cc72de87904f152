#include "functions/loss/piecewise.h"

#include "base/vector.h"

// A loss's boxes for both signs of the target, so that the loops need no call.
typedef struct {
    double lower_positive, upper_positive, lower_negative, upper_negative;
    double softness;
    double stiffness; // 1 / softness
} Boxes;

static Boxes boxes_of(const Loss *loss) {
    DualBox positive = loss->type->box(loss, 1);
    DualBox negative = loss->type->box(loss, -1);
    double stiffness = positive.softness > 0 ? 1 / positive.softness : INFINITY;
    return (Boxes){positive.lower, positive.upper,    negative.lower,
                   negative.upper, positive.softness, stiffness};
}

static inline double best_slope(double residual, double stiffness, double lower, double upper) {
    return residual == 0 ? 0 : clamp(residual * stiffness, lower, upper);
}

VECTORISED static double sum_box_losses(Boxes boxes, LossRows rows, double *slope) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double lower = rows.target[i] > 0 ? boxes.lower_positive : boxes.lower_negative;
        double upper = rows.target[i] > 0 ? boxes.upper_positive : boxes.upper_negative;
        double residual = rows.eta[i] - rows.target[i];
        double best = best_slope(residual, boxes.stiffness, lower, upper);
        double value = best * (residual - boxes.softness * best / 2);
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : value);
        slope[i] = best;
    }
    return sum;
}

VECTORISED static void write_curvatures(Boxes boxes, LossRows rows, const double *slope,
                                        double *curvature) {
    double inside = boxes.softness > 0 ? boxes.stiffness : 0;
#pragma omp simd
    for (int64_t i = 0; i < rows.count; i++) {
        double lower = rows.target[i] > 0 ? boxes.lower_positive : boxes.lower_negative;
        double upper = rows.target[i] > 0 ? boxes.upper_positive : boxes.upper_negative;
        curvature[i] = (slope[i] > lower) & (slope[i] < upper) ? inside : 0;
    }
}

VECTORISED static double sum_box_slacks(Boxes boxes, LossRows rows, const double *dual,
                                        double scale) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < rows.count; i++) {
        double lower = rows.target[i] > 0 ? boxes.lower_positive : boxes.lower_negative;
        double upper = rows.target[i] > 0 ? boxes.upper_positive : boxes.upper_negative;
        double residual = rows.eta[i] - rows.target[i];
        double best = best_slope(residual, boxes.stiffness, lower, upper);
        double t = scale * dual[i];
        // Both terms of the bracket have the sign of `miss`.
        double miss = best - t;
        double slack = miss * ((residual - boxes.softness * best) + boxes.softness * miss / 2);
        slack = (t < lower) | (t > upper) ? INFINITY : fabs(slack);
        sum += rows.weight[i] * (rows.weight[i] == 0 ? 0 : slack);
    }
    return sum;
}

double piecewise_evaluate(const Loss *loss, const LossRows *rows, double *slope,
                          double *curvature) {
    Boxes boxes = boxes_of(loss);
    double sum = sum_box_losses(boxes, *rows, slope);
    if (curvature)
        write_curvatures(boxes, *rows, slope, curvature);
    return sum;
}

double piecewise_slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    return sum_box_slacks(boxes_of(loss), *rows, dual, scale);
}

double piecewise_prox(const Loss *loss, double target, double eta, double step) {
    DualBox box = loss->type->box(loss, target);
    double slope = (eta - target) / (step + box.softness);
    // Measured from the target, a prediction that ends on a kink lands on it exactly.
    if (slope > box.lower && slope < box.upper)
        return target + box.softness * slope;
    return eta - step * clamp(slope, box.lower, box.upper);
}
