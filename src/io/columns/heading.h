// The columns of one file, and how to find one by name.
#ifndef VADMM_IO_COLUMNS_HEADING_H
#define VADMM_IO_COLUMNS_HEADING_H

#include "io/reader/reader.h"
#include "io/text/dictionary.h"

typedef enum {
    COLUMN_DATA,
    COLUMN_ROW_NAMES,
    COLUMN_SPACER,      // has neither a name nor values
    COLUMN_COUNTER,     // counts the rows, but nothing else marks it as an index
    COLUMN_IDENTIFIERS, // numbers, but named like an identifier and all different
} ColumnKind;

typedef struct {
    int64_t file, line;
    int64_t width;
    const char **names; // NULL without a header; all different, and "" for none
    ColumnKind *kinds;  // NULL where all are data
    Dictionary exact, folded;
    int64_t *by_exact, *by_folded; // the column of each word; AMBIGUOUS where there are several
} Heading;

enum { NOT_FOUND = -1, AMBIGUOUS = -2 };

static inline ColumnKind heading_kind(const Heading *heading, int64_t column) {
    return heading->kinds ? heading->kinds[column] : COLUMN_DATA;
}

static inline bool heading_has_data(const Heading *heading, int64_t column) {
    ColumnKind kind = heading_kind(heading, column);
    return kind != COLUMN_ROW_NAMES && kind != COLUMN_SPACER;
}

// NULL for a column without a name.
static inline const char *heading_name(const Heading *heading, int64_t column) {
    return heading->names && heading->names[column][0] ? heading->names[column] : NULL;
}

// Takes the names from the fields of a header, of which the first belongs to column `first`.
vadmm_status heading_set_names(Reader *reader, Heading *heading, const Field *fields, int64_t count,
                               int64_t first);

// The column of that name, or else the only one that differs just in case, spaces or punctuation.
int64_t heading_find(const Heading *heading, const char *name);

typedef struct {
    char text[ERROR_MESSAGE_SIZE / 2];
} Advice;

// What to tell a user whose name found no column: the nearest name, or the first few.
Advice heading_advice(const Heading *heading, const char *name);

// The column that an option names, by name or by position.
vadmm_status find_column(Reader *reader, const Heading *heading, const char *option,
                         const char *text, int64_t *column);

#endif
