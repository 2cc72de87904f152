// Divides the records of text files among the ranks, and walks through one rank's part.
#ifndef VADMM_IO_READER_PARTITION_H
#define VADMM_IO_READER_PARTITION_H

#include "io/reader/reader.h"

// A point between two records, and what precedes it in the data of all the files, laid end to end.
// Rows are the records that are neither blank nor comments.
typedef struct {
    int64_t bytes, lines, rows, entries;
} Position;

// The most entries that a record can hold.
typedef int64_t (*EntryCounter)(const Record *record);

typedef struct {
    Reader *reader;
    Position *file_start; // of each file, and then the end of the last
    Position from, to;
    // The walk: `file` and `row` are those of the latest record, counted over all files.
    Records records;
    int64_t file, row, position;
} Partition;

// Collective. Parts are consecutive and equal in rows plus entries. `count` may be NULL.
vadmm_status partition_find(Reader *reader, EntryCounter count, Partition *part);

// Begins a walk, or ends one and frees its buffer.
void partition_rewind(Partition *part);

// The next row. False at the end of the part, and after a failure.
bool partition_next(Partition *part, Record *record);

// Fails because a file holds more than partition_find counted.
void partition_changed(Partition *part);

#endif
