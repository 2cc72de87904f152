// Finds the levels of categorical columns, the same on every rank.
#ifndef VADMM_IO_COLUMNS_LEVELS_H
#define VADMM_IO_COLUMNS_LEVELS_H

#include "io/reader/reader.h"
#include "io/text/dictionary.h"

struct Levels {
    Dictionary spellings; // as they stand in this rank's part; at most MAX_LEVELS + 1
    bool too_long;
    TextList sorted; // of all ranks, or of the model; set by categories_number
};

// Collective. Replaces the number of each cell's spelling by that of its level in sort order.
vadmm_status categories_number(Reader *reader);

static inline TextList levels_of(const Block *block, int64_t slot) {
    return block->levels && block->levels[slot] ? block->levels[slot]->sorted : (TextList){0};
}

#endif
