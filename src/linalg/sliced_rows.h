// Sparse rows in single precision, in the sliced ELLPACK format of Kreutzer, Hager, Wellein, Fehske
// and Bishop (2014). Rows of about one length are interleaved, so that short rows cost no
// mispredicted branch and their sums do not wait for each other.
#ifndef VADMM_LINALG_SLICED_ROWS_H
#define VADMM_LINALG_SLICED_ROWS_H

#include "base/threads.h"
#include "linalg/design.h"

enum { SLICED_COLUMN_LIMIT = UINT16_MAX };

typedef struct {
    int64_t slices;
    int64_t *slice_start; // among the entries
    int64_t *row;         // of each lane; -1 for none
    float *weight;        // of each lane
    uint16_t *column;
    float *values; // scaled, and not centred
} SlicedRows;

// Which entries are copied: those of the rows with weight, in the columns whose `scale` is not 0.
typedef struct {
    const Matrix *matrix;
    Range rows;
    const double *weight, *scale;
} SliceSource;

// A lack of memory shows in the arena.
void sliced_rows_create(const SliceSource *source, Arena *arena, SlicedRows *sliced);

// `weight` has a value for each row of the matrix. Those under 1e-20 count as zero.
void sliced_rows_weigh(const SlicedRows *sliced, const double *weight);

// out += X' diag(weight) X in. Both have an entry beyond the columns, which is finite in `in`.
void sliced_rows_apply(const SlicedRows *sliced, const float *in, float *out);

#endif
