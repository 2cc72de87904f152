// Limits on input, well above real use. docs/input.md lists them.
#ifndef VADMM_IO_TEXT_LIMITS_H
#define VADMM_IO_TEXT_LIMITS_H

enum {
    MAX_LINE_MEGABYTES = 64,
    MAX_TABLE_COLUMNS = 2000000,
    MAX_COLUMNS = 100000000,
    MAX_LEVELS = 10000,
    MAX_LABEL_BYTES = 1000, // of a column name or a category
};

#endif
