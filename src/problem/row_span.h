// A change of basis for ridge on wide data. With each column in the unit that is penalised, the
// solution is a combination of the rows. So with X X' = R R', by Cholesky with pivoting, the rows
// of R pose the same problem on no more columns than there are rows (Hastie and Tibshirani 2004).
// Every function is collective.
#ifndef VADMM_PROBLEM_ROW_SPAN_H
#define VADMM_PROBLEM_ROW_SPAN_H

#include "problem/problem.h"

typedef struct {
    const Problem *whole;
    Problem problem;         // its lambda is the caller's to set
    int64_t rows, first_row; // of all ranks, and before this one's
    int64_t *pivots;
    double *factor; // rows x rows, column-major, in the order of the pivots
    double *by_row, *by_pivot, *scratch;
} RowSpan;

// The penalty is ridge, without sign constraints or free columns.
vadmm_status row_span_create(const Problem *whole, Arena *arena, RowSpan *span, Error *error);

// The coefficients with the same predictions as z, and the reverse.
void row_span_project(const RowSpan *span, const double *z, double *reduced);
void row_span_expand(const RowSpan *span, const double *reduced, double *z);

#endif
