// The terms of an interior-point method. A row's loss and a coefficient's l1 term are both
//
//     max over lower <= t <= upper of  t r,     with r the residual or the coefficient.
//
// On the central path r = plus - minus and  plus (upper - t) = minus (t - lower) = mu. A term of
// width zero is absent: a row without weight, or a coefficient without an l1 term. Nothing here
// communicates, and every rank gets the same bits from the same values.
#ifndef VADMM_SOLVE_POLISH_TERMS_H
#define VADMM_SOLVE_POLISH_TERMS_H

#include "base/arena.h"

typedef struct {
    int64_t count;
    double *dual, *stiffness; // t, and its derivative in r
    double *values;           // r, a share of the right-hand side, or a move of r
    double *present;          // 1 or 0, a factor that spares the loops a branch
    double *above, *below;    // upper - t and t - lower
    double *plus, *minus;
    double *over_above, *over_below, *over_plus, *over_minus; // inverses, or 0 where absent
    double *aim_plus, *aim_minus; // of the two products, over `above` and `below`
    double *d_dual, *d_plus, *d_minus;
} InteriorTerms;

void terms_allocate(InteriorTerms *terms, int64_t count, Arena *arena);

// Puts term k on the central path for its r.
void terms_centre(const InteriorTerms *terms, int64_t k, double lower, double upper, double r,
                  double mu);

// Returns the sum of the products, and aims them all at zero.
double terms_linearise(const InteriorTerms *terms);

// Sets `values` to the terms' share of the right-hand side.
void terms_pose(const InteriorTerms *terms);

// Sets the terms' moves from those of r, and raises the inverses of the longest primal and dual
// step.
void terms_follow(const InteriorTerms *terms, const double *move, double inverse[2]);

// `length` is the primal step's and the dual one's, here and below.
double terms_products_after(const InteriorTerms *terms, const double length[2]);

// `trust` weighs the second-order terms of the last moves.
void terms_aim(const InteriorTerms *terms, double mu, double trust);

void terms_advance(const InteriorTerms *terms, const double length[2]);

#endif
