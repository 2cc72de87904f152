// Expands the levels of categorical columns into indicator columns.
#ifndef VADMM_IO_COLUMNS_INDICATORS_H
#define VADMM_IO_COLUMNS_INDICATORS_H

#include "io/reader/reader.h"

// Collective. Replaces the block's features by those with indicators, and gives their names.
vadmm_status categories_expand(Reader *reader, const char *const **names);

#endif
