// max(1 - target eta, 0)^2
#include "functions/loss/piecewise.h"

#include <math.h>

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    return target > 0 ? (DualBox){-INFINITY, 0, 0.5} : (DualBox){0, INFINITY, 0.5};
}

const LossType SQUARED_HINGE_LOSS = {
    .name = "squared-hinge",
    .classifies = true,
    .max_curvature = 2,
    .box = box,
    PIECEWISE_MEMBERS,
};
