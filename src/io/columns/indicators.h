// Expands the levels of categorical columns into indicator columns.
#ifndef VADMM_IO_COLUMNS_INDICATORS_H
#define VADMM_IO_COLUMNS_INDICATORS_H

#include "io/reader/reader.h"

// Collective. If any of the columns is categorical, replaces the block's features and their names
// by those with indicators. `columns` may be NULL.
vadmm_status indicators_expand(Reader *reader, const SourceColumn *columns,
                               const char *const **names);

#endif
