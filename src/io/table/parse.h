// One pass over a rank's part of a table, and what it learns of each column.
#ifndef VADMM_IO_TABLE_PARSE_H
#define VADMM_IO_TABLE_PARSE_H

#include "io/columns/levels.h"
#include "io/reader/partition.h"
#include "io/table/layout.h"
#include "io/text/label.h"

typedef struct {
    Location place;
    Excerpt excerpt;
} BadCell;

typedef struct {
    Reader *reader;
    Layout *layouts; // of each file
    Partition part;
    bool *holds_text; // of each slot: the pass numbers its cells instead of reading them
    // What a pass finds. It goes on after a fault, so that the sums are the same on any ranks.
    int64_t *words, *gaps;  // in each slot: cells of text, and missing ones
    BadCell **first_word;   // of each slot, or NULL
    int64_t *rows, *commas; // in each file: rows, and signs of an unexpected decimal comma
} Table;

// Not collective. Fills the block from the start.
void table_parse(Table *table);

#endif
