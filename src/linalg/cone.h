// Finds a v with a_i'v >= 0 for all of some vectors a_i, and > 0 for some. The residual of
//
//     minimise  | sum (1 + m_i) a_i |  over m >= 0
//
// is such a v, or is zero when there is none. It is found by the nonnegative least squares of
// Lawson and Hanson (1974), which suits many vectors of few dimensions.
#ifndef VADMM_LINALG_CONE_H
#define VADMM_LINALG_CONE_H

#include "base/team.h"

// This rank's vectors.
typedef struct {
    int64_t dimension, length;
    int64_t counted;      // only the first so many need a_i'v > 0; the others are mere constraints
    const double *values; // entry k of vector i is values[k * length + i]
    bool *skipped;
    double *scratch;
} Cone;

int64_t cone_scratch_size(int64_t dimension, int64_t length);

// Collective. False when there is no v. Otherwise the counted vectors with a_i'v > 0 become
// skipped.
bool cone_find_direction(Team *team, const Cone *cone, double *direction);

#endif
