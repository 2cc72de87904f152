// One attempt at a certificate, shared by the files that choose its conditions.
#ifndef VADMM_CERTIFICATE_PROOF_H
#define VADMM_CERTIFICATE_PROOF_H

#include "certificate/certificate.h"

typedef struct {
    const Problem *problem;
    const double *z;
    double *dual, *gradient;
    const double *known_eta; // may be NULL
    double *eta, *wanted, *scratch;
    long double *precise_sums;
    double loss, dual_square;
    bool precise; // the coefficients cancel too much for a pass in double precision
} Proof;

// Collective. Wants the free coordinates. The caller supplies `dual` and `gradient`.
vadmm_status proof_open(const Problem *problem, const Evidence *evidence, Arena *arena,
                        Proof *proof, Error *error);

// Drops every condition but those of the free coordinates.
void proof_want_free_coordinates(const Proof *proof);

// Collective. Repairs the dual point to the wanted correlations, and evaluates its gap.
vadmm_status proof_run(Proof *proof, bool may_shrink, Certificate *certificate, Error *error);

#endif
