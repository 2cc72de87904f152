// The k-support penalty's part in the interior-point polish. With b = w z it is the least value of
// lambda / 2 sum b^2 / share, over shares in [0, 1] that sum to k. On the central path, with a
// level t for that sum,
//
//     b = share c        lower = t + upper - lambda c^2 / 2        lower share = upper (1 - share)
//     = mu
//
// Nothing here communicates. Under another penalty there are no shares, and each call does nothing.
#ifndef VADMM_SOLVE_POLISH_SHARES_H
#define VADMM_SOLVE_POLISH_SHARES_H

#include "functions/penalty/penalty.h"

typedef struct Share Share;

typedef struct {
    const Penalty *penalty;
    int64_t count;
    Share *items;
    double level, d_level;
    double level_stiffness, level_miss; // d_level = (curvature's vector' dz - miss) / stiffness
} Shares;

void shares_allocate(Shares *shares, const Penalty *penalty, Arena *arena);
void shares_start(Shares *shares, const double *z, double objective, double mu);

// Adds the penalty's slope to `gradient`, sets its curvature, and aims the products at zero.
// Returns their sum, and adds to `miss` what the misses of the two equations may cost.
double shares_linearise(Shares *shares, const double *z, double *gradient,
                        PenaltyCurvature *curvature, double *miss);

// Adds to the right-hand side of the Newton system.
void shares_pose(Shares *shares, double *side);

// Sets the moves that go with z's, and raises the inverse of the longest step.
void shares_follow(Shares *shares, const double *move, double *inverse);

double shares_products_after(const Shares *shares, double length);
void shares_aim(const Shares *shares, double mu, double trust);
void shares_advance(Shares *shares, double length);

// Sets the coefficients whose shares tend to zero to zero.
void shares_round(const Shares *shares, double objective, double *z);

#endif
