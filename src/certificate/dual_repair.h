// Moves a dual point, inside its boxes, until its correlations with some columns are as wanted.
#ifndef VADMM_CERTIFICATE_DUAL_REPAIR_H
#define VADMM_CERTIFICATE_DUAL_REPAIR_H

#include "problem/problem.h"

// How far a correlation X' W dual may be from its constraint, given sum weight * dual^2: what a
// change of 32 ulps in the column would explain.
double correlation_allowance(double dual_square);

// Collective. `wanted` has a value for each coordinate of z, NaN where there is no condition. The
// dual point always stays inside its boxes; the caller checks whether the conditions were met.
// `may_shrink` lets it be scaled down as a whole, which is right when every wanted value is zero.
vadmm_status repair_dual(const Problem *problem, const double *wanted, bool may_shrink,
                         double *dual, Error *error);

#endif
