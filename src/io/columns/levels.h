// Finds the levels of categorical columns, the same on every rank.
#ifndef VADMM_IO_COLUMNS_LEVELS_H
#define VADMM_IO_COLUMNS_LEVELS_H

#include "io/reader/reader.h"
#include "io/text/dictionary.h"

struct Levels {
    // As they stand in this rank's part; in a fit at most MAX_LEVELS + 1.
    Dictionary spellings;
    int64_t declared; // so many of the first are those that the file's header lists
    bool too_long;
    // Set by levels_number.
    TextList sorted;  // of all ranks, or of the model
    int64_t distinct; // with those that only dropped rows had
};

// Returns the number of a cell's spelling.
double levels_add(Reader *reader, Levels *levels, Location place, Field cell, bool is_text);

// Collective. Replaces the number of each cell's spelling by that of its level. What is wrong with
// a column goes to the reader's problems.
vadmm_status levels_number(Reader *reader);

static inline TextList levels_of(const Block *block, int64_t slot) {
    return block->levels && block->levels[slot] ? block->levels[slot]->sorted : (TextList){0};
}

// Such a target is read as 0 and 1, however a file spells them.
bool levels_are_truths(TextList levels);

#endif
