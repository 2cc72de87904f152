#include "functions/loss/loss.h"

#include "base/vector.h"
#include <math.h>
#include <string.h>

static const LossType *const LOSSES[] = {
    &SQUARED_LOSS, &ABSOLUTE_LOSS,      &QUANTILE_LOSS, &HUBER_LOSS, &LOGISTIC_LOSS,
    &HINGE_LOSS,   &SQUARED_HINGE_LOSS, &POISSON_LOSS,  &GAMMA_LOSS, &TWEEDIE_LOSS,
};

enum { CHUNK = 512 };

static LossRows with_offset(const LossRows *rows, int64_t first, double eta[CHUNK]) {
    int64_t count = min_count(CHUNK, rows->count - first);
    vector_combine(count, rows->eta + first, 1, rows->offset + first, eta);
    return (LossRows){count, eta, rows->target + first, .weight = rows->weight + first};
}

double loss_evaluate_in_chunks(LossKernel *kernel, const LossRows *rows, double *slope,
                               double *curvature) {
    double unwanted[CHUNK];
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i += CHUNK) {
        LossRows chunk = {min_count(CHUNK, rows->count - i), rows->eta + i, rows->target + i,
                          .weight = rows->weight + i};
        sum += kernel(chunk, slope + i, curvature ? curvature + i : unwanted);
    }
    return sum;
}

double loss_evaluate(const Loss *loss, const LossRows *rows, double *slope, double *curvature) {
    if (!rows->offset)
        return loss->type->evaluate(loss, rows, slope, curvature);
    double eta[CHUNK];
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i += CHUNK) {
        LossRows chunk = with_offset(rows, i, eta);
        sum += loss->type->evaluate(loss, &chunk, slope + i, curvature ? curvature + i : NULL);
    }
    return sum;
}

void loss_slopes(const Loss *loss, const LossRows *rows, double *slope) {
    double eta[CHUNK];
    if (!rows->offset)
        loss->type->slopes(loss, rows, slope);
    for (int64_t i = 0; rows->offset && i < rows->count; i += CHUNK) {
        LossRows chunk = with_offset(rows, i, eta);
        loss->type->slopes(loss, &chunk, slope + i);
    }
}

double loss_slack(const Loss *loss, const LossRows *rows, const double *dual, double scale) {
    if (!rows->offset)
        return loss->type->slack(loss, rows, dual, scale);
    double eta[CHUNK];
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i += CHUNK) {
        LossRows chunk = with_offset(rows, i, eta);
        sum += loss->type->slack(loss, &chunk, dual + i, scale);
    }
    return sum;
}

double loss_mean(const LossType *type, double eta) {
    return type->log_link ? exp(eta) : type->gives_log_odds ? 1 / (1 + exp(-eta)) : eta;
}

bool loss_has_linear_pieces(const Loss *loss) {
    DualBox box = loss->type->box(loss, 1);
    return loss->type->piecewise && isfinite(box.upper - box.lower);
}

const LossType *loss_at(int64_t index) {
    const int64_t count = sizeof LOSSES / sizeof LOSSES[0];
    return index >= 0 && index < count ? LOSSES[index] : NULL;
}

const LossType *loss_choice_at(int64_t index) {
    return !loss_at(index) && loss_at(index - 1) ? &MULTINOMIAL_LOSS : loss_at(index);
}

const LossType *loss_named(const char *name) {
    int64_t index = 0;
    while (loss_choice_at(index) && strcmp(loss_choice_at(index)->name, name) != 0)
        index++;
    return loss_choice_at(index);
}
