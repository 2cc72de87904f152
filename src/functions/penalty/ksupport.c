// Half the squared k-support norm of w z, with w = factor * unit. For given shares it is a ridge
// penalty, so its prox needs only the best shares.
#include "functions/penalty/penalty_type.h"

#include "base/vector.h"
#include "functions/penalty/ksupport_norm.h"
#include "functions/penalty/penalty.h"

static double weight(const Terms *terms, int64_t i) {
    return terms->factor[i] * terms->unit[i];
}

// Returns w * size, which lies in the first part of the scratch.
static double *weigh_sizes(const Terms *terms) {
    for (int64_t i = 0; i < terms->count; i++)
        terms->scratch[i] = weight(terms, i) * terms->size[i];
    return terms->scratch;
}

static double value(const Terms *terms) {
    double *weighed = weigh_sizes(terms);
    double norm = ksupport_norm(terms->count, weighed, terms->penalty->k, weighed + terms->count);
    return terms->penalty->lambda * norm * norm / 2;
}

// The ridge penalty of a whole share, relative to the metric.
static double offset(const Terms *terms, int64_t i) {
    return terms->penalty->lambda * weight(terms, i) / terms->metric[i] * weight(terms, i);
}

// The terms with a part share are cut by one common amount, which makes them a block of rank one.
static void describe(const Terms *terms, const double *share, PenaltyCurvature *curvature) {
    double sum = 0;
    for (int64_t i = 0; i < terms->count; i++)
        if (share[i] > 0 && share[i] < 1)
            sum += share[i] + offset(terms, i);
    for (int64_t i = 0; i < terms->count; i++) {
        int64_t j = terms->index[i];
        if (share[i] > 0 && share[i] < 1) {
            curvature->vector[j] = sqrt(terms->penalty->lambda / sum) * weight(terms, i);
            curvature->block[j] = 0;
        } else {
            curvature->diagonal[j] =
                terms->metric[i] / (share[i] > 0 ? 1 + 1 / offset(terms, i) : 1);
        }
    }
}

static void prox(const Terms *terms, PenaltyCurvature *curvature) {
    double *weighed = weigh_sizes(terms);
    double *share = weighed + terms->count;
    for (int64_t i = 0; i < terms->count; i++)
        share[i] = offset(terms, i);
    ksupport_shares(terms->count, weighed, terms->penalty->k, share, share + terms->count);
    for (int64_t i = 0; i < terms->count; i++) {
        terms->correlation[i] =
            terms->metric[i] * terms->size[i] / (1 + share[i] / offset(terms, i));
        terms->size[i] *= share[i] > 0 ? share[i] / (share[i] + offset(terms, i)) : 0;
    }
    if (curvature)
        describe(terms, share, curvature);
}

static double conjugate(const Terms *terms) {
    for (int64_t i = 0; i < terms->count; i++)
        terms->correlation[i] /= terms->factor[i];
    double norm =
        ksupport_dual_norm(terms->count, terms->correlation, terms->penalty->k, terms->scratch);
    return norm * (norm / terms->penalty->lambda) / 2;
}

static double largest_lambda(const Terms *terms) {
    double largest = 0;
    for (int64_t i = 0; i < terms->count; i++)
        largest = fmax(largest, RIDGE_SHRINKAGE / square(weight(terms, i)));
    return largest;
}

// Once all k shares are taken, a newcomer needs a larger correlation than the weakest holder has.
static void scores(const Terms *terms) {
    double *weighed = weigh_sizes(terms);
    double *share = weighed + terms->count;
    vector_fill(terms->count, 0, share);
    ksupport_shares(terms->count, weighed, terms->penalty->k, share, share + terms->count);
    int64_t holders = 0;
    double weakest = INFINITY;
    for (int64_t i = 0; i < terms->count; i++) {
        if (weighed[i] > 0 && share[i] > 0) {
            holders++;
            weakest = fmin(weakest, weighed[i] / share[i]);
        }
    }
    if (holders < terms->penalty->k)
        penalty_score_without_threshold(terms);
    else
        for (int64_t i = 0; i < terms->count; i++)
            terms->correlation[i] /= terms->factor[i] * terms->penalty->lambda * weakest;
}

const PenaltyType KSUPPORT_PENALTY = {
    .name = "ksupport",
    .scratch = 1 + KSUPPORT_SCRATCH,
    .value = value,
    .prox = prox,
    .conjugate = conjugate,
    .largest_lambda = largest_lambda,
    .scores = scores,
};
