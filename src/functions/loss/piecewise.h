// The members of a LossType for any loss that its DualBox describes fully. The box may depend on
// the target through its sign alone.
#ifndef VADMM_FUNCTIONS_LOSS_PIECEWISE_H
#define VADMM_FUNCTIONS_LOSS_PIECEWISE_H

#include "functions/loss/loss.h"

double piecewise_evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature);
double piecewise_slack(const Loss *loss, const LossRows *rows, const double *dual, double scale);
double piecewise_prox(const Loss *loss, double target, double eta, double step);

#define PIECEWISE_MEMBERS                                                                          \
    .piecewise = true, .evaluate = piecewise_evaluate, .slack = piecewise_slack,                   \
    .prox = piecewise_prox

#endif
