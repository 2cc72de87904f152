// The x-step of a loss with a kink: coordinate ascent on the subproblem's dual, one row at a time,
// warm from the last step. A row whose dual stays at its bound costs one product.
#ifndef VADMM_STEPS_X_DUAL_STEP_H
#define VADMM_STEPS_X_DUAL_STEP_H

#include "problem/problem.h"
#include "steps/x/metric_factor.h"

typedef struct {
    const Problem *problem;
    int64_t most_epochs;
    double *dual;        // for each row; borrowed
    double *correlation; // X' W dual; borrowed, and kept in step with it
    MetricFactor factor; // a dense one holds the inverse
    double slack;        // of the last check

    // A sparse row of X is `base` plus its own entries. The moves of x along the inverse metric
    // times `base` are added up in `lazy`, so that a row costs no more than its entries.
    double *base, *base_move;
    double base_energy, base_product, lazy;
    int32_t *all_columns;
    double *entries, *move;
} DualStep;

// The caller fills the first four fields.
void dual_step_allocate(DualStep *step, OperatorKind kind, Arena *arena);

double dual_step_solve(void *context, const Subproblem *subproblem, double *solution);

#endif
