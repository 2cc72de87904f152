// The k-support norm of plain vectors, for k >= 1; from k = size on it is the 2-norm. Its square is
//
//     the least  sum w_j^2 / t_j  over shares 0 < t_j <= 1 with sum t_j <= k.
//
// `scratch` holds KSUPPORT_SCRATCH * size values. Nothing here allocates.
#ifndef VADMM_FUNCTIONS_PENALTY_KSUPPORT_NORM_H
#define VADMM_FUNCTIONS_PENALTY_KSUPPORT_NORM_H

#include <stdint.h>

enum { KSUPPORT_SCRATCH = 5 };

double ksupport_norm(int64_t size, const double *values, int64_t k, double *scratch);

// The 2-norm of the k largest magnitudes.
double ksupport_dual_norm(int64_t size, const double *values, int64_t k, double *scratch);

// result = argmin |w|_sp^2 / (2 beta) + |w - point|^2 / 2, in expected time O(size log size).
// `result` may be `point`.
void ksupport_prox(int64_t size, const double *point, int64_t k, double beta, double *result,
                   double *scratch);

// The same prox by the two nested loops of Argyriou, Foygel and Srebro (2012). Both loops advance
// by `skip`: 1 is exact, and a longer stride settles for the least violated pair that it visits.
void ksupport_prox_two_loops(int64_t size, const double *point, int64_t k, double beta,
                             int64_t skip, double *result, double *scratch);

// The shares in [0, 1], of sum at most k, that minimise  sum values_j^2 / (share_j + offset_j).
// `share` arrives holding the offsets, which are not negative. It needs one `size` less of scratch.
void ksupport_shares(int64_t size, const double *values, int64_t k, double *share, double *scratch);

#endif
