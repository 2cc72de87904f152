// The types of penalty.h, which each penalty's own file needs too.
#ifndef VADMM_FUNCTIONS_PENALTY_PARAMETERS_H
#define VADMM_FUNCTIONS_PENALTY_PARAMETERS_H

#include "base/arena.h"

typedef struct PenaltyType PenaltyType;
typedef struct PenaltyWorkspace PenaltyWorkspace;

// The caller fills all but the workspace, then calls penalty_prepare. Lambda and the values of
// `factor` may change afterwards, except that a group's factors keep their zeros.
typedef struct {
    const PenaltyType *type;
    int64_t size;
    double lambda, l1_ratio;
    double concavity; // gamma of MCP (> 1) and a of SCAD (> 2)
    int64_t k;
    const double *unit;      // positive; NULL for ones
    const double *factor;    // not negative; NULL for ones
    const bool *nonnegative; // coordinates constrained to z_j >= 0; NULL for none
    // Bounds on z, for the coordinatewise types and not beside `nonnegative`; both NULL for none.
    const double *lower, *upper;
    const int64_t *group; // any numbers in [0, size); equal ones form a group, whose size
                          // counts its columns of positive factor
    PenaltyWorkspace *workspace;
} Penalty;

// The matrix  diag(diagonal) + sign * sum over blocks b of v_b v_b',  where v_b is `vector` on the
// coordinates with block[j] == b and zero elsewhere. Blocks are numbered in [0, size); -1 is none.
typedef struct {
    double *diagonal, *vector;
    int64_t *block;
    double sign;
} PenaltyCurvature;

// On one coordinate of a separable convex penalty, h = l1 |z| + l2 z^2 / 2.
typedef struct {
    double l1, l2;
} CoordinatePenalty;

#endif
