// How well a fold's model predicts the rows that it has not seen.
#ifndef VADMM_SELECTION_SCORES_H
#define VADMM_SELECTION_SCORES_H

#include "selection/folds.h"

// Weighted means over the rows.
typedef struct {
    double loss;
    double chosen; // the score of the settings; NaN for an AUC on one class
    double error;  // the squared error, or the share of wrong classes
} Scores;

// Collective. `part` is the present view's problem, on all its columns or on some.
vadmm_status scores_measure(const Folds *folds, const Problem *part, const double *z,
                            Scores *scores, Error *error);

#endif
