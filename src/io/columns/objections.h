// Judges text that is no category, or no target. The calls are collective, and add to the reader's
// problems.
#ifndef VADMM_IO_COLUMNS_OBJECTIONS_H
#define VADMM_IO_COLUMNS_OBJECTIONS_H

#include "io/columns/text_column.h"

// Once the levels are sorted.
vadmm_status objections_check(TextColumn *column);

// For a column beyond the limits on levels.
vadmm_status objections_free_text(TextColumn *column);

#endif
