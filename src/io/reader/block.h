// Operations on a rank's rows.
#ifndef VADMM_IO_READER_BLOCK_H
#define VADMM_IO_READER_BLOCK_H

#include "io/reader/reader.h"

// Stores a value of a dense block, or the target or an extra of any.
static inline void block_store(Block *block, int64_t row, int64_t slot, double value) {
    if (slot < block->columns)
        value_put(block->type, block->items, row * block->columns + slot, value);
    else
        (slot == block->columns ? block->target : block->extras[slot - block->columns - 1])[row] =
            value;
}

static inline double block_value(const Block *block, int64_t entry) {
    return value_at(block->type, block->items, entry);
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

static inline int64_t block_first_entry(const Block *block, int64_t row) {
    return block->row_start ? block->row_start[row] : row * block->columns;
}

// Sorts each sparse row, and adds up repeated entries in the order of their values, since that of
// arrival depends on the ranks. Returns the first row where a sum is infinite, or -1.
int64_t block_sum_repeats(Block *block);

// Moves the columns of a sparse block to their slots. NULL gives each the slot of its own number.
void block_select_sparse(Block *block, const Slots *slots, const int32_t *slot_of);

// Of rows that lack the target or an extra, or with `any_gap` any value.
int64_t block_count_gappy_rows(const Block *block, bool any_gap);
void block_drop_gappy_rows(Block *block, bool any_gap);

// Flags the rows that lack a feature, and fills the gaps with zeros.
void block_flag_gaps(Block *block, bool *incomplete);

#endif
