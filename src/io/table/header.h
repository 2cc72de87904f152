// Finds where a table starts in its sample, and whether that row holds names.
#ifndef VADMM_IO_TABLE_HEADER_H
#define VADMM_IO_TABLE_HEADER_H

#include "io/table/sample.h"

// The first row that is not part of a title. The sample must have a row.
int64_t header_find_start(const Sample *sample);

// HEADER_UNKNOWN where the row could be names or data.
HeaderChoice header_judge(const Sample *sample, int64_t start);

#endif
