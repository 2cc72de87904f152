// How a rank's rows are divided among its threads.
#ifndef VADMM_LINALG_ROW_PARTS_H
#define VADMM_LINALG_ROW_PARTS_H

#include "base/threads.h"
#include "linalg/matrix.h"

// How many parts a pass is worth.
int row_parts_count(const Matrix *matrix);

// Parts are about equal in rows plus entries, and begin at multiples of `unit`.
Range row_parts_range(const Matrix *matrix, int64_t unit, int part, int parts);

// Those rows as a matrix, in place.
Matrix matrix_slice(const Matrix *matrix, Range rows);

typedef struct {
    int index;
    Range rows;
    double *sums, *scratch;
} RowPart;

// Sums over rows. Part 0 works in the caller's arrays, and each other part in zeroed ones of its
// own, whose sums are then added in order. Without memory for those there is one part.
typedef struct {
    const Matrix *matrix;
    const double *weight; // rows without weight count as no work; may be NULL
    int parts;
    double *sums, *scratch;
    int64_t sum_count, scratch_count;
    int64_t maxima; // so many of the last sums are maxima instead
    void (*add)(void *context, const RowPart *part);
    void *context;
} RowSums;

void row_parts_sum(const RowSums *task);

#endif
