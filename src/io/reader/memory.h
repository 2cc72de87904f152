// Memory for a rank's rows, and the check that a node has enough.
#ifndef VADMM_IO_READER_MEMORY_H
#define VADMM_IO_READER_MEMORY_H

#include "io/reader/reader.h"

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

#endif
