// (eta - target)^2 / 2
#include <math.h>

#include "functions/loss/piecewise.h"

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    (void)target;
    return (DualBox){-INFINITY, INFINITY, 1};
}

const LossType SQUARED_LOSS = {
    .name = "squared",
    .quadratic = true,
    .max_curvature = 1,
    .box = box,
    PIECEWISE_MEMBERS,
};
