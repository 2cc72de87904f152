// Reads a text file record by record through a small buffer. A record is a line, which may end in
// LF, CRLF or CR, or several lines where a quoted field holds line breaks.
#ifndef VADMM_IO_TEXT_RECORDS_H
#define VADMM_IO_TEXT_RECORDS_H

#include "io/text/stream.h"

// Valid until the next record is read. *end is a line break or 0, and RECORD_PADDING bytes from
// there on may be loaded.
typedef struct {
    const char *begin, *end;
    int64_t offset;
    int64_t line; // from 1
} Record;

enum { RECORD_PADDING = 32 };

typedef struct {
    Stream stream;
    char separator;
    char *buffer; // holds the bytes [offset, offset + filled)
    int64_t capacity, offset, filled;
    int64_t next;        // the index of the next record
    int64_t next_return; // no carriage return lies between `next` and this index
    int64_t lines;       // before the next record
    bool exhausted, failed;
} Records;

// Starts at `offset`, after `lines` lines. Close the records also after a failure.
vadmm_status records_open(Records *records, const Source *source, int64_t offset, int64_t lines,
                          Error *error);
void records_close(Records *records);

// False at the end, and on failure, which sets `failed`.
bool records_next(Records *records, Record *record, Error *error);

static inline int64_t records_position(const Records *records) {
    return records->offset + records->next;
}

typedef enum {
    RECORD_ROW,
    RECORD_BLANK,
    RECORD_EMPTY_CELLS, // nothing but a table's separators and pairs of quotes
    // In a table, '#' before a space or another '#', since "#N/A" is a cell. It may still be a row.
    RECORD_COMMENT,
} RecordKind;

RecordKind record_kind(const Record *record, char separator);

#endif
