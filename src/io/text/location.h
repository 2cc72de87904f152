// A cell's place in the data files.
#ifndef VADMM_IO_TEXT_LOCATION_H
#define VADMM_IO_TEXT_LOCATION_H

#include <stdbool.h>
#include <stdint.h>

// Lines and columns count from 1; column 0 is the whole line. In a binary file a line is a row.
typedef struct {
    int64_t file, line, column;
} Location;

static inline bool location_precedes(Location first, Location second) {
    if (first.file != second.file)
        return first.file < second.file;
    return first.line != second.line ? first.line < second.line : first.column < second.column;
}

#endif
