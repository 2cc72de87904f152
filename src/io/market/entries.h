// The header of a Matrix Market file, and a cursor over the entries in one rank's part.
#ifndef VADMM_IO_MARKET_ENTRIES_H
#define VADMM_IO_MARKET_ENTRIES_H

#include "io/reader/exchange.h"
#include "io/reader/partition.h"

typedef struct {
    bool coordinate, pattern, vector;
    int mirror; // the factor of an entry's image across the diagonal: 0, 1 or -1
    int64_t rows, columns, entries; // as declared
    bool transposed;                // a row of targets, to be read as a column
    int64_t first_row;              // among all files
    bool has_side[2];               // entries were seen below, and above, the diagonal
} MarketHeader;

// Not collective. Moves the source's start past the header, and sets its rows.
vadmm_status market_read_header(Reader *reader, int64_t file, MarketHeader *header);

typedef struct {
    Reader *reader;
    MarketHeader *headers;
    const int32_t *slot_of;
    Partition part;
    Record record;
    const char *text;    // what is left of the record, or NULL
    int64_t file;        // that row and column refer to
    int64_t row, column; // of an array's next value
    bool has_image;
    Entry image;
} MarketCursor;

void market_rewind(MarketCursor *cursor);

// Gives mirror images too, with rows counted over all files. Faults go to the reader.
bool market_next(MarketCursor *cursor, Entry *entry);

#endif
