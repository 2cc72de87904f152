// Moves a dual point, inside its boxes, until its correlations with some columns are as wanted.
#ifndef VADMM_CERTIFICATE_DUAL_REPAIR_H
#define VADMM_CERTIFICATE_DUAL_REPAIR_H

#include "problem/problem.h"

// How near a repair brings a correlation X' W dual to its wanted value, given sum weight * dual^2:
// 32 ulps of the product of the two norms. free_columns.h accounts for the rest.
double dual_repair_allowance(double dual_square);

// Collective. `wanted` has a value for each coordinate of z, NaN where there is no condition. The
// dual point always stays inside its boxes; the caller checks whether the conditions were met.
// `may_shrink` lets it be scaled down as a whole, which is right when every wanted value is zero.
vadmm_status dual_repair(const Problem *problem, const double *wanted, bool may_shrink,
                         double *dual, Error *error);

// Collective. Goes on from there with correlations in double-double arithmetic, to the rounding of
// the dual point itself. Ill-conditioned columns need that, and the worst of them QR.
vadmm_status dual_repair_precisely(const Problem *problem, const double *wanted, bool by_qr,
                                   double *dual, Error *error);

#endif
