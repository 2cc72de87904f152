// The factor of a subproblem's metric, made when it is first needed and kept while it holds.
#ifndef VADMM_STEPS_X_METRIC_FACTOR_H
#define VADMM_STEPS_X_METRIC_FACTOR_H

#include "admm/subproblem.h"
#include "linalg/cholesky.h"

typedef struct {
    Cholesky cholesky;
    int64_t version;
} MetricFactor;

typedef enum { FACTOR_FAILED, FACTOR_KEPT, FACTOR_NEW } FactorChange;

static inline FactorChange metric_factor_update(MetricFactor *factor,
                                                const Subproblem *subproblem) {
    if (factor->version == subproblem->metric_version) {
        cholesky_rescale(&factor->cholesky, subproblem->metric.scale);
        return FACTOR_KEPT;
    }
    if (!cholesky_factor_shifted(&factor->cholesky, &subproblem->metric))
        return FACTOR_FAILED;
    factor->version = subproblem->metric_version;
    return FACTOR_NEW;
}

#endif
