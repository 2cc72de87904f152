// Proves how far a point is from the optimum. With a dual point t inside the loss's boxes and
// g = X' W t, weak duality gives
//
//     objective - optimum <= sum w (loss + loss* - t eta)  +  penalty(z) + penalty*(-g) + g'z
//
// provided that g vanishes on the free coordinates. Both terms are sums of parts that are never
// negative, so a small gap is not lost in the difference of two large values.
#ifndef VADMM_CERTIFICATE_CERTIFICATE_H
#define VADMM_CERTIFICATE_CERTIFICATE_H

#include "certificate/evidence.h"

// Collective, like the next two. Evaluates everything on the data.
vadmm_status certificate_prove(const Problem *problem, const Evidence *evidence,
                               Certificate *certificate, Error *error);

// After certificate_prove: also fits the dual point to the penalty's subgradient on the support,
// for a lambda too small for scaling to work. Changes the certificate and the dual only for the
// better.
vadmm_status certificate_on_support(const Problem *problem, const Evidence *evidence,
                                    Certificate *certificate, Error *error);

// From the problem's Quadratic alone, charging for its rounding. It uses z and gradient only, and
// gives an infinite gap where it proves nothing, as when a column is free.
vadmm_status certificate_from_quadratic(const Problem *problem, const Evidence *evidence,
                                        Certificate *certificate, Error *error);

// Turns `eta`, which is X z, into the dual point behind that, before it is scaled. Returns its
// dual_error.
double certificate_gram_dual(const Problem *problem, const double *z, double *eta);

#endif
