// Parts of the Hessian of a Softmax's loss, from this rank's rows. Nothing here communicates.
#ifndef VADMM_PROBLEM_SOFTMAX_HESSIAN_H
#define VADMM_PROBLEM_SOFTMAX_HESSIAN_H

#include "linalg/gram.h"
#include "problem/softmax.h"

// Gram matrices of the model's design under changing weights.
typedef struct {
    const Softmax *model;
    bool single; // precision, which serves for a metric
    GramWorkspace work;
    double *weight, *gram;
} SoftmaxGrams;

SoftmaxGrams softmax_grams_allocate(const Softmax *model, bool single, Arena *arena);

// Keeps a weight under `level` with a chance of its share of that, and raises it to `level`. That
// leaves at most sum / level rows, and the sum as it was. Returns how many are left.
int64_t softmax_sample(int64_t rows, double level, double *weight);

// Samples grams->weight at `level`, and forms grams->gram from it. False, and no matrix, where no
// row is left.
bool softmax_grams_form(const SoftmaxGrams *grams, double level);

// The Hessian on the listed coordinates. A row's is the sum of p_k p_m (e_k - e_m) (e_k - e_m)'
// over pairs of classes, so each pair costs a Gram matrix. Few rows matter to most pairs, and any
// sample of the terms is positive semidefinite. A `level` of 0 takes them all.
void softmax_hessian(const SoftmaxGrams *grams, const int64_t *coordinates, int64_t count,
                     double level, int64_t *scratch, double *hessian);

// Whether a pair of classes with `width` dense columns forms its Gram matrix on those alone.
static inline bool softmax_pair_is_narrow(double width, int64_t size) {
    return 3 * width < 2 * (double)size;
}

// The size of that scratch.
static inline int64_t softmax_hessian_scratch(const Softmax *model, int64_t count) {
    return 4 * count + model->classes + 2;
}

// One row's curvature along direction a of the classes: row a of `basis`, or without one, class a.
double softmax_curvature_along(int64_t classes, const double *probability, const double *basis,
                               int64_t a);

// The diagonal in those directions. It needs room for a sweep's totals.
void softmax_diagonal(const Softmax *model, const double *basis, double *diagonal);

#endif
