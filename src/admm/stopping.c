#include "admm/stopping.h"

#include <math.h>

bool residuals_are_small(const Residuals *residuals, double absolute, double relative) {
    return residuals->primal <=
               sqrt(residuals->constraints) * absolute + relative * residuals->primal_scale &&
           residuals->dual <= sqrt(residuals->x_size) * absolute + relative * residuals->dual_scale;
}

double residuals_balance(const Residuals *residuals) {
    const double imbalance = 10;
    double primal = residuals->primal * residuals->dual_scale;
    double dual = residuals->dual * residuals->primal_scale;
    return primal > imbalance * dual ? 2 : dual > imbalance * primal ? 0.5 : 1;
}
