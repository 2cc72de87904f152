// Makes a Proof, for the two ways of choosing its conditions.
#ifndef VADMM_CERTIFICATE_PROOF_H
#define VADMM_CERTIFICATE_PROOF_H

#include "certificate/pass.h"

// Collective. The caller supplies `dual`, `gradient` and `marks`.
vadmm_status proof_open(const Problem *problem, const Evidence *evidence, Arena *arena,
                        Proof *proof, Error *error);
// Drops every condition but those of the free coordinates.
void proof_want_free_coordinates(const Proof *proof);
// Collective. Repairs the dual point to the wanted correlations, and evaluates its gap.
vadmm_status proof_run(Proof *proof, bool may_shrink, Certificate *certificate, Error *error);

#endif
