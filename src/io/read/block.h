// Memory for a rank's rows, and operations on them.
#ifndef VADMM_IO_READ_BLOCK_H
#define VADMM_IO_READ_BLOCK_H

#include "io/read/reader.h"

// Collective. Fails if the ranks of any node together want more than it has.
vadmm_status block_check_room(Reader *reader, double bytes);

// Collective. Fails if so many columns exceed the limit, or the memory that a fit needs for them.
vadmm_status block_check_width(Reader *reader, int64_t width);

// Zeroed, and on transparent huge pages where the system allows.
void *block_take(Arena *arena, int64_t count, size_t item_size);

// Gives the whole pages in a range back to the system. Their content is lost.
void block_release(void *start, int64_t bytes);

// Collective. They make the block's features for `rows` rows, after block_check_room, and its
// target and weights if it has none yet. Dense values have EXTRA_SLOTS spare places at the end.
vadmm_status block_allocate_dense(Reader *reader, int64_t rows, int64_t columns);
vadmm_status block_allocate_sparse(Reader *reader, int64_t rows, int64_t entries);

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
