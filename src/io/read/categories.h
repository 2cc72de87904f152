// Turns the text columns of a table into indicators, with the same levels on every rank.
#ifndef VADMM_IO_READ_CATEGORIES_H
#define VADMM_IO_READ_CATEGORIES_H

#include "io/read/dictionary.h"
#include "io/read/reader.h"

struct Levels {
    Dictionary spellings; // as they stand in this rank's part; at most MAX_LEVELS + 1
    bool too_long;
    TextList sorted; // of all ranks, or of the model; set by categories_number
};

// Collective. Replaces the number of each cell's spelling by that of its level in sort order.
vadmm_status categories_number(Reader *reader);

// Collective. Replaces the block's features by those with indicators, and gives their names.
vadmm_status categories_expand(Reader *reader, const char *const **names);

static inline TextList levels_of(const Block *block, int64_t slot) {
    return block->levels && block->levels[slot] ? block->levels[slot]->sorted : (TextList){0};
}

#endif
