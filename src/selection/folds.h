// The views of a problem that a path works on: all rows, and all but each fold. Every function is
// collective.
#ifndef VADMM_SELECTION_FOLDS_H
#define VADMM_SELECTION_FOLDS_H

#include "problem/quadratic.h"

typedef struct {
    const Problem *whole;
    int64_t count;    // 0 without cross-validation
    int64_t *fold_of; // for each of this rank's rows, from 1
    double *share;    // of the weight in each fold
    double *training_weight, *held_out_weight, *eta, *slope, *gradient;
    // For the squared loss, where they fit in memory: one for each fold, and the present view's.
    Quadratic *parts, sum;
} Folds;

vadmm_status folds_create(const Problem *whole, const FitSettings *settings, int64_t count,
                          Arena *arena, Folds *folds, Error *error);

// The problem without fold `fold`, or with all rows for 0. It replaces the view before it.
Problem folds_view(Folds *folds, int64_t fold);

// The mean loss at z of the fold that the present view leaves out.
double folds_held_out_loss(const Folds *folds, int64_t fold, const double *z);

#endif
