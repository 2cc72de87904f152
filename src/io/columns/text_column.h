// A column of text while its levels are being numbered. Its cells hold numbers of spellings at
// first.
#ifndef VADMM_IO_COLUMNS_TEXT_COLUMN_H
#define VADMM_IO_COLUMNS_TEXT_COLUMN_H

#include <math.h>
#include <string.h>

#include "io/reader/reader.h"
#include "io/text/dictionary.h"

typedef struct {
    const char *text;
    double value; // NaN unless the text is a number
    int64_t number, uses;
    int64_t declared; // its place in the header's list, or INT64_MAX
} Level;

typedef struct {
    Reader *reader;
    int64_t slot;
    const Dictionary *spellings;
    TextList labels; // of each spelling
    bool converted;  // some were Windows-1252
    Arena arena;
    Dictionary shared;
    Level *levels; // those in use, sorted
    int64_t count, rows;
} TextColumn;

static inline bool text_column_is_target(const TextColumn *column) {
    return column->slot == target_slot(&column->reader->slots);
}

static inline double *text_column_cell(const TextColumn *column, int64_t row) {
    Block *block = &column->reader->block;
    return column->slot < block->columns ? &block->values[row * block->columns + column->slot]
                                         : &block->target[row];
}

static inline int64_t text_column_number(const TextColumn *column, int64_t spelling) {
    const char *label = column->labels.items[spelling];
    return dictionary_find(&column->shared, label, (int64_t)strlen(label));
}

// Gives each cell the new number of its present one.
static inline void text_column_renumber(const TextColumn *column, const int64_t *new_number) {
    for (int64_t row = 0; row < column->reader->block.rows; row++) {
        double *cell = text_column_cell(column, row);
        *cell = isnan(*cell) ? *cell : (double)new_number[(int64_t)*cell];
    }
}

#endif
