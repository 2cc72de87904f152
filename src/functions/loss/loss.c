#include "functions/loss/loss.h"

#include <math.h>
#include <string.h>

static const LossType *const LOSSES[] = {
    &SQUARED_LOSS, &ABSOLUTE_LOSS, &QUANTILE_LOSS, &HUBER_LOSS, &LOGISTIC_LOSS, &HINGE_LOSS,
};

bool loss_has_linear_pieces(const Loss *loss) {
    DualBox box = loss->type->box(loss, 1);
    return loss->type->piecewise && isfinite(box.upper - box.lower);
}

const LossType *loss_at(int64_t index) {
    const int64_t count = sizeof LOSSES / sizeof LOSSES[0];
    return index >= 0 && index < count ? LOSSES[index] : NULL;
}

const LossType *loss_named(const char *name) {
    int64_t index = 0;
    while (loss_at(index) && strcmp(loss_at(index)->name, name) != 0)
        index++;
    return loss_at(index);
}
