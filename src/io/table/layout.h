// The form of one table file.
#ifndef VADMM_IO_TABLE_LAYOUT_H
#define VADMM_IO_TABLE_LAYOUT_H

#include "io/columns/heading.h"

typedef struct {
    Heading heading; // of no width for a file without rows or names
    Notation notation;
    bool point_assumed; // the sample showed no decimal mark
    bool *seems_text;   // for each column, by the sample
    bool text_leads;    // the first column holds text, so its cells may start with "# "
    // For each column, the levels that the header lists. NULL for a format that lists none.
    Dictionary *declared;
    int32_t *slot_of;
} Layout;

// Not collective. Fills all but slot_of, and moves the source's start to its first row of data.
vadmm_status layout_detect(Reader *reader, int64_t file, Layout *layout);

#endif
