// Solves (A'A + diag(d)) x = b for a dense A with far fewer rows than columns. Woodbury's identity
// eliminates the columns of large d, where it is stable; the few others keep a square matrix of
// their own, so their d may be as small as zero. Nothing here communicates.
#ifndef VADMM_LINALG_ROW_SYSTEM_H
#define VADMM_LINALG_ROW_SYSTEM_H

#include "linalg/cholesky.h"

typedef struct {
    double value;
    int64_t column;
} RankedColumn;

typedef struct {
    int64_t rows, size, kept;
    double *columns;     // A, column by column, which the caller writes before each factorisation
    RankedColumn *order; // the kept columns first
    double *scale;       // 1 / sqrt(d) for an eliminated column, and 0 for a kept one
    double *border;      // the kept columns, divided by the rows' factor
    double *square, *by_row, *by_kept;
    Cholesky of_rows, of_kept;
} RowSystem;

void row_system_allocate(RowSystem *system, int64_t rows, int64_t size, Arena *arena);

// Overwrites the columns. False for a NaN.
bool row_system_factor(RowSystem *system, const double *diagonal);

// In place.
void row_system_solve(const RowSystem *system, double *values);

#endif
