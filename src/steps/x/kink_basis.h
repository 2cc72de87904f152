// Finishes a dual ascent to rounding, by an active-set method for the same box-constrained
// quadratic programme (Nocedal and Wright, "Numerical Optimization", section 16.5). Its basis holds
// independent rows that lie on their kinks.
#ifndef VADMM_STEPS_X_KINK_BASIS_H
#define VADMM_STEPS_X_KINK_BASIS_H

#include "base/archive.h"
#include "steps/x/dual_ascent.h"

typedef struct {
    DualAscent *ascent;
    int64_t count, capacity;
    int64_t *members;
    bool *is_member;
    double *basis;    // the members' rows
    double *triangle; // the lower Cholesky factor of  basis metric^-1 basis'
    double *leverage; // row' metric^-1 row; 0 until it is needed
    double *violation, *projection, *member_move, *correction;
    double *row, *direction, *remainder;
} KinkBasis;

// Borrows the ascent, and gives it room for its predictions.
void kink_basis_allocate(KinkBasis *basis, DualAscent *ascent, Arena *arena);

// Call when the metric has changed.
void kink_basis_forget(KinkBasis *basis);

// Improves the ascent's slopes and x, and returns their gap. `finished` is false when a limit or a
// stop cut it short.
double kink_basis_solve(KinkBasis *basis, const Subproblem *subproblem, bool *finished);

void kink_basis_archive(KinkBasis *basis, Archive *archive);

#endif
