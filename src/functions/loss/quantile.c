// tau max(target - eta, 0) + (1 - tau) max(eta - target, 0)
#include <math.h>

#include "functions/loss/piecewise.h"

static DualBox box(const Loss *loss, double target) {
    (void)target;
    return (DualBox){-loss->tau, 1 - loss->tau, 0};
}

const LossType QUANTILE_LOSS = {
    .name = "quantile",
    .has_tau = true,
    .max_curvature = INFINITY,
    .box = box,
    PIECEWISE_MEMBERS,
};
