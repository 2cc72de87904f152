// |eta - target|
#include <math.h>

#include "functions/loss/piecewise.h"

static DualBox box(const Loss *loss, double target) {
    (void)loss;
    (void)target;
    return (DualBox){-1, 1, 0};
}

const LossType ABSOLUTE_LOSS = {
    .name = "absolute",
    .max_curvature = INFINITY,
    .box = box,
    PIECEWISE_MEMBERS,
};
