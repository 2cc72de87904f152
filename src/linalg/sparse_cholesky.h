// The Cholesky factor of a matrix with many zeros, such as the products of indicators. Columns are
// eliminated one by one in the order of least degree (Tinney and Walker 1967) while that is cheaper
// than dense arithmetic, and LAPACK factors what is left.
#ifndef VADMM_LINALG_SPARSE_CHOLESKY_H
#define VADMM_LINALG_SPARSE_CHOLESKY_H

#include "base/arena.h"
#include "base/stop.h"

typedef struct {
    int64_t size, words;
    uint64_t *pattern;  // a row of bits for each column: where any matrix so far was not zero
    uint64_t *graph;    // the same with the fill; of an eliminated column, its later neighbours
    int64_t *order;     // the eliminated columns, and then the others, rising
    int64_t eliminated; // -1 before the first matrix
    double *diagonal;   // as it came
    double *factor;     // of the rest, and then the eliminated columns
    double *values;
    int64_t *neighbours;
    StopTest stop;
} SparseCholesky;

// The place of an entry in a lower triangle that is packed by rows.
static inline int64_t packed_place(int64_t row, int64_t column) {
    return row >= column ? row * (row + 1) / 2 + column : column * (column + 1) / 2 + row;
}

void sparse_cholesky_allocate(SparseCholesky *cholesky, int64_t size, Arena *arena);

// Of a packed triangle with a positive diagonal, which it overwrites. Rounding that leaves it
// barely definite is made up for. False only for a NaN, or on a stop.
bool sparse_cholesky_factor(SparseCholesky *cholesky, double *lower);

// In place.
void sparse_cholesky_solve(const SparseCholesky *cholesky, double *values);

#endif
