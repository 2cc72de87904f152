// Finds a model's columns in the file to predict. Not collective.
#ifndef VADMM_IO_COLUMNS_MATCHING_H
#define VADMM_IO_COLUMNS_MATCHING_H

#include "io/columns/heading.h"

// select_columns under a schema, once the slots are allocated and every column has NO_SLOT.
vadmm_status select_by_schema(Reader *reader, const Heading *heading, int32_t *slot_of);

#endif
