// Divides the records of text files among the ranks, and walks through one rank's part.
#ifndef VADMM_IO_READER_PARTITION_H
#define VADMM_IO_READER_PARTITION_H

#include "io/reader/measure.h"

// A point between two records, and what precedes it in the data of all the files, laid end to end.
// Rows, comments and empties count the records of those kinds.
typedef struct {
    int64_t bytes, lines, rows, entries, comments, empties;
} Position;

typedef struct {
    Reader *reader;
    Position *file_start; // of each file, and then the end of the last
    Position from, to;
    int pieces;                  // into which threads divide it
    const Position *piece_start; // of each, and then the end of the last
    // `file`, `row` and `comment` are those of the latest record, counted over all files.
    Records records;
    int64_t file, row, comment, position;
    int64_t taken;     // records
    const char *stage; // for reports of progress
} Partition;

// Collective. Parts are consecutive and equal in rows plus entries.
vadmm_status partition_find(Reader *reader, RecordCost cost, Partition *part);

// A piece as a part of its own, ready for a pass.
Partition partition_piece(const Partition *whole, int index, Reader *reader);

// Begins a pass, or ends one and frees its buffer.
void partition_rewind(Partition *part);

// The next row. False at the end of the part, and after a failure.
bool partition_next(Partition *part, Record *record);

// As partition_next, with comments and empty cells, and blank lines where the source asks for them.
bool partition_next_any(Partition *part, Record *record, RecordKind *kind);

// The most records that partition_next_any gives.
int64_t partition_records(const Partition *part);

// Whether neither a row nor a comment follows the latest record in its file.
bool partition_is_past_text(const Partition *part);

// For formats in which a comment is never a row: notes how many each file has.
void partition_note_comments(const Partition *part);

// Fails because a file holds more than partition_find counted.
void partition_changed(Partition *part);

#endif
