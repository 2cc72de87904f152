// A histogram of |eta - target| on a logarithmic scale. Ranks add theirs up to find the quantiles
// that give a loss with a kink its length scale.
#ifndef VADMM_PROBLEM_RESIDUAL_SIZES_H
#define VADMM_PROBLEM_RESIDUAL_SIZES_H

#include "problem/problem.h"

enum { RESIDUAL_BINS = 192 };

// Counts this rank's rows of positive weight, from a regular sample where there are many.
void residual_count_sizes(const Problem *problem, const double *eta, double bins[RESIDUAL_BINS]);

// A size under which at least `share` of the counted residuals lie. Positive.
double residual_quantile(const Problem *problem, const double bins[RESIDUAL_BINS], double share);

#endif
