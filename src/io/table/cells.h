// One pass over a rank's part of a table: it stores the cells, and tallies what they hold.
#ifndef VADMM_IO_TABLE_CELLS_H
#define VADMM_IO_TABLE_CELLS_H

#include "io/reader/partition.h"
#include "io/table/layout.h"
#include "io/text/dictionary.h"

// Counts of cells in one slot. A pass goes on after a fault, so they are the same on any ranks.
typedef struct {
    int64_t words, gaps, infinities;
    int64_t amounts, mark_sum, mark_squares; // the sums show whether all have one mark
    int64_t grouped;                         // numbers such as 250.000, where they are watched for
    int64_t not_by_point, not_by_comma;      // words that are no number even with that --decimal
} SlotTally;

enum { TRUTH_SPELLINGS = 3 };

// Counts in one file.
typedef struct {
    int64_t rows;
    int64_t commas, points;            // signs of a decimal mark that the sample did not show
    int64_t comments, empties, totals; // lines that were left out
    int64_t truths[TRUTH_SPELLINGS];   // in the target: TRUE, True and true, with their opposites
} FileTally;

// A few more than a list of --missing-values is advised for.
enum { MOST_STRAY_WORDS = 3 };

typedef struct {
    Reader *reader;
    Layout *layouts; // of each file
    Partition part;
    // Of each slot.
    bool *holds_text;    // the pass numbers its cells instead of reading them
    bool *takes_amounts; // otherwise they count as words
    SlotTally *slots;
    Dictionary **strays; // the first words and infinities among numbers, or NULL
    FileTally *files;
    Dictionary missing_words;            // the spellings that occur
    Location first_grouped, first_total; // on this rank; the line is 0 for none
} Table;

// Between semicolons, 250.000 is in doubt until some other number shows the decimal mark.
static inline bool table_watches_points(const Table *table, int64_t file) {
    return table->layouts[file].point_assumed && table->reader->sources[file].separator == ';';
}

static inline const char *table_column_name(const Table *table, Location place) {
    return heading_name(&table->layouts[place.file].heading, place.column - 1);
}

// The value to store for a cell: its number, that of its spelling, or NaN if it is missing.
double table_read_cell(Table *table, Location place, int32_t slot, Field cell);

// Where the next row goes, by slot. The target and the extras lie after it until
// table_finish_row moves them.
static inline double *table_next_row(const Table *table) {
    const Block *block = &table->reader->block;
    return block->values + block->rows * block->columns;
}

void table_finish_row(Table *table, int64_t line);

#endif
