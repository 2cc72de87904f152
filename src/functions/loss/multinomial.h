// The loss  log(sum over classes of exp(eta_k)) - eta_y  of a row of class y, which has a linear
// value for each class. Its LossType states its traits and its box; these functions stand for the
// rest.
#ifndef VADMM_FUNCTIONS_LOSS_MULTINOMIAL_H
#define VADMM_FUNCTIONS_LOSS_MULTINOMIAL_H

#include <stdint.h>

// Replaces the linear values of `rows` rows by their probabilities. `label` holds each row's class,
// from 0, and `loss` receives its loss; both may be NULL.
void multinomial_probabilities(int64_t rows, int64_t classes, const int64_t *label, double *values,
                               double *loss);

// The first class of the largest value.
int64_t multinomial_likeliest(int64_t classes, const double *values);

// Replaces one row's probabilities by `weight` times its slopes. That of its own class is minus the
// sum of the others, which keeps its digits where the probability is close to 1.
static inline void multinomial_slopes(int64_t classes, int64_t label, double weight,
                                      double *values) {
    double others = 0;
    values[label] = 0;
    for (int64_t k = 0; k < classes; k++) {
        others += values[k];
        values[k] *= weight;
    }
    values[label] = -weight * others;
}

// The trace of a row's Hessian diag(p) - p p', as twice the sum of p_k p_m over pairs.
static inline double multinomial_curvature(int64_t classes, const double *probability) {
    double earlier = 0;
    double pairs = 0;
    for (int64_t k = 0; k < classes; k++) {
        pairs += earlier * probability[k];
        earlier += probability[k];
    }
    return 2 * pairs;
}

#endif
