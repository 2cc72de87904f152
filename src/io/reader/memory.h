// Memory for a rank's rows, and the check that a node has enough.
#ifndef VADMM_IO_READER_MEMORY_H
#define VADMM_IO_READER_MEMORY_H

#include "io/reader/reader.h"

// A value with its column; and a target with the start of its row.
enum { SPARSE_ENTRY_BYTES = 12, SPARSE_ROW_BYTES = 16 };

// Collective. The bytes that the ranks may use, summed over them.
double memory_of_all_ranks(Team *team);

// Collective. Fails if the ranks of any node together would need more than it has, with `bytes`
// more than the block holds, and the caller's work on so many rows and columns.
vadmm_status memory_check(Reader *reader, double bytes, int64_t rows, int64_t columns);

// Collective. Fails if so many columns exceed the limit, or if `bytes` for each cannot be had.
vadmm_status memory_check_width(Reader *reader, int64_t width, double bytes);

// Zeroed, and on transparent huge pages where the system allows.
void *block_take(Arena *arena, int64_t count, size_t item_size);

// Gives the whole pages in a range back to the system. Their content is lost.
void block_release(void *start, int64_t bytes);

// Collective. They make the block's features for `rows` rows, after memory_check, and its
// target and extras if it has none yet. Dense values are of the block's type, and have
// EXTRA_SLOTS spare places at the end.
vadmm_status block_allocate_dense(Reader *reader, int64_t rows, int64_t columns);
vadmm_status block_allocate_sparse(Reader *reader, int64_t rows, int64_t entries);

#endif
