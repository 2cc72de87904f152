// Keeps a few rows from setting the scale of a fit. Under a loss with linear tails, a far target
// acts on the model only by the side that it lies on, so it can be moved nearer (winsorised)
// without changing the minimiser. Every function is collective.
#ifndef VADMM_PROBLEM_OUTLIERS_H
#define VADMM_PROBLEM_OUTLIERS_H

#include "problem/problem.h"

typedef struct {
    double level;     // the median of the rows of positive weight, or 0 without an intercept
    double deviation; // the median distance from it of those that differ; 0 if none does
} RobustScale;

RobustScale outliers_robust_scale(const Problem *problem, const double *values, bool intercept);

// The weight above which a row counts as one of a few that outweigh the rest.
double outliers_weight_cap(const Problem *problem);

// The problem's loss without the excess of such rows.
typedef struct {
    double clip;        // residuals are cut to this size; INFINITY when they are left alone
    double loss;        // with the residuals cut
    double capped_loss; // with the weights capped too
} Winsorised;

// `position` is each row's residual, or its prediction for a classifier, and `loss` their mean
// loss. Nothing is cut unless that would remove most of the objective, loss + penalty.
Winsorised outliers_winsorise(const Problem *problem, const double *position, double loss,
                              double penalty);

// Moves each target to within `clip` of its prediction at z.
vadmm_status outliers_cut_targets(Problem *problem, const double *z, double clip, Arena *arena,
                                  Error *error);

// Whether some prediction has come halfway to a target that was moved. If none has, a minimiser of
// the cut problem is one of the whole.
bool outliers_were_reached(const Problem *cut, const double *uncut, const double *eta, double clip);

#endif
