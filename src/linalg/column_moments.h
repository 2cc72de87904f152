// The weighted mean and standard deviation of each column over all ranks.
#ifndef VADMM_LINALG_COLUMN_MOMENTS_H
#define VADMM_LINALG_COLUMN_MOMENTS_H

#include "base/team.h"
#include "linalg/matrix.h"

typedef struct {
    double *mean, *deviation; // for each column
    double accuracy; // the relative error of a deviation above which more passes are spent on it
    double error;    // receives a bound on that error
} Moments;

// Collective. The weights sum to 1 over the team. A constant column gets its value and a deviation
// of exactly 0; one that holds a NaN or an infinity gets a deviation that is not finite.
vadmm_status column_moments(Team *team, const Matrix *matrix, const double *weight,
                            Moments *moments, Error *error);

// The further passes: compensated sums about the means so far.
vadmm_status column_moments_refine(Team *team, const Matrix *matrix, const double *weight,
                                   Moments *moments, Error *error);

#endif
