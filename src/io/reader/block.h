// Operations on a rank's rows.
#ifndef VADMM_IO_READER_BLOCK_H
#define VADMM_IO_READER_BLOCK_H

#include "io/reader/reader.h"

// Stores a value of a dense block, or the target or weight of any.
static inline void block_store(Block *block, int64_t row, int64_t slot, double value) {
    if (slot < block->columns)
        block->values[row * block->columns + slot] = value;
    else
        (slot == block->columns ? block->target : block->weights)[row] = value;
}

static inline void swap_entries(int32_t *column, double *values, int64_t a, int64_t b) {
    int32_t index = column[a];
    double value = values[a];
    column[a] = column[b];
    values[a] = values[b];
    column[b] = index;
    values[b] = value;
}

// Puts entries in the order of their columns, and of their values within a column.
void sort_entries(int32_t *column, double *values, int64_t count);

// Moves the columns of a sparse block to their slots.
void block_select_sparse(Block *block, const Slots *slots, const int32_t *slot_of);

// Removes the rows that have a missing value, and returns their number.
int64_t block_drop_gaps(Block *block);

// Flags the rows that lack a feature, and fills the gaps with zeros.
void block_flag_gaps(Block *block, bool *incomplete);

#endif
