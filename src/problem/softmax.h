// A multinomial model of a Problem, and its derivatives. Coordinate j * classes + k is the
// coefficient of column j for class k, and the intercepts come last. Functions are collective
// unless they say otherwise.
#ifndef VADMM_PROBLEM_SOFTMAX_H
#define VADMM_PROBLEM_SOFTMAX_H

#include "linalg/design_wide.h"
#include "problem/problem.h"

typedef struct {
    const Problem *problem;
    int64_t classes, size;
    Penalty penalty; // on every coordinate; a group is the classes of one column
    double *z;
    // As of the last evaluation. The gradients have room for a sweep's totals.
    double *gradient, *own_gradient;
    double *probability; // rows x classes, for the rows that have weight
    double loss, objective;
    double curvature; // the weighted mean of multinomial_curvature
    double *scratch;
} Softmax;

// z starts at zero.
vadmm_status softmax_create(const Problem *problem, double lambda, Arena *arena, Softmax *model,
                            Error *error);

// The model as it stands, on the listed columns and the intercept; `columns` has room for one more.
// The two share their probabilities.
vadmm_status softmax_restrict(const Softmax *whole, int64_t *columns, int64_t count, Arena *arena,
                              Softmax *part, Error *error);

// Moves to the best model without columns.
void softmax_start_null(Softmax *model);

void softmax_evaluate(Softmax *model);

// Not collective. The loss does not see a constant that is added to all classes of a column. This
// makes them sum to zero where the penalty does not either.
void softmax_centre(Softmax *model);

// Not collective. Whether no penalty acts on the column, and it is in use.
static inline bool softmax_is_free(const Softmax *model, int64_t column) {
    return model->problem->design.scale[column] != 0 &&
           penalty_is_free(&model->penalty, column * model->classes);
}

// Not collective. The intercept does not count.
bool softmax_has_free_columns(const Softmax *model);

// Not collective. A sweep over the rows that have weight, for the caller to complete.
WideSweep softmax_sweep(const Softmax *model, const double *z, double *sums);

// out = the loss's Hessian times `in`, where `out` has room for a sweep's totals. `weight` may be a
// sample of the problem's.
void softmax_apply_hessian(const Softmax *model, const double *weight, const double *in,
                           double *out);

#endif
