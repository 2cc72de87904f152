// Work on vectors with a value for each row, shared among a rank's threads.
#ifndef VADMM_LINALG_ROW_LOOP_H
#define VADMM_LINALG_ROW_LOOP_H

#include "base/double_double.h"
#include "base/threads.h"

typedef struct {
    DoubleDouble sums[4];
    double largest[2]; // not negative
} RowTotals;

// Gets rows from a multiple of DESIGN_BLOCK_LIMIT on, and may write only what belongs to them.
typedef RowTotals (*RowLoop)(const void *context, Range rows);

// The parts' sums are added in order, in double-double arithmetic.
RowTotals row_loop(int64_t rows, RowLoop loop, const void *context);

#endif
