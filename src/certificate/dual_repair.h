// Moves a dual point, inside its boxes, until its correlations with some columns are as wanted.
#ifndef VADMM_CERTIFICATE_DUAL_REPAIR_H
#define VADMM_CERTIFICATE_DUAL_REPAIR_H

#include "certificate/pass.h"

// How near a repair brings a correlation X' W dual to its wanted value, given sum weight * dual^2:
// 32 ulps of the product of the two norms. free_columns.h accounts for the rest.
double dual_repair_allowance(double dual_square);

// Collective. The dual point always stays inside its boxes; the caller checks whether the
// conditions were met. `may_shrink` lets it be scaled down as a whole, which is right when every
// wanted value is zero. The positions serve as scratch, so a proof_pass must follow.
vadmm_status dual_repair(const Proof *proof, bool may_shrink, Error *error);

// Collective. Goes on from there with correlations in double-double arithmetic, to the rounding of
// the dual point itself. Ill-conditioned columns need that, and the worst of them QR.
vadmm_status dual_repair_precisely(const Proof *proof, bool by_qr, Error *error);

#endif
