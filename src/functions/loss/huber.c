// With r = eta - target: r^2 / 2 up to |r| = delta, and delta (|r| - delta / 2) beyond.
#include "functions/loss/piecewise.h"

static DualBox box(const Loss *loss, double target) {
    (void)target;
    return (DualBox){-loss->delta, loss->delta, 1};
}

const LossType HUBER_LOSS = {
    .name = "huber",
    .has_delta = true,
    .max_curvature = 1,
    .box = box,
    PIECEWISE_MEMBERS,
};
