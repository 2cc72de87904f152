// The metric of one step, Lambda = rho C'LC + M, for the x-step (C = A) or the z-step (C = B).
#ifndef VADMM_ADMM_METRIC_H
#define VADMM_ADMM_METRIC_H

#include "base/team.h"
#include "linalg/operator.h"

// It borrows the three operators, whose values may change.
typedef struct {
    const Operator *map, *weight, *proximal; // C, L and M
    int64_t size;
    double lambda; // where positive, Lambda = lambda I
    Team *team;    // where not NULL, C'LC is summed on the root, and the calls are collective

    bool agreed; // every rank has preset the same kind, and has the same M
    OperatorKind kind;
    bool proportional; // M = 0, so the values leave rho out and rho is the scale
    double *values;    // NULL when Lambda is lambda I, or a multiple of L itself
    double *products;  // C and L C, while the values are formed from a general C
} StepMetric;

// The caller has filled the first six fields, and `kind` too where it is `agreed`.
void step_metric_allocate(StepMetric *metric, Arena *arena);

void step_metric_form(const StepMetric *metric, double rho);

// Whether another rho needs the values formed again.
static inline bool step_metric_holds_rho(const StepMetric *metric) {
    return metric->values && !metric->proportional;
}

Operator step_metric_operator(const StepMetric *metric, double rho);

#endif
