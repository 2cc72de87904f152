// max(1 - target eta, 0)
#include <math.h>

#include "functions/loss/piecewise.h"

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    return target > 0 ? (DualBox){-1, 0, 0} : (DualBox){0, 1, 0};
}

const LossType HINGE_LOSS = {
    .name = "hinge",
    .classifies = true,
    .max_curvature = INFINITY,
    .box = box,
    PIECEWISE_MEMBERS,
};
