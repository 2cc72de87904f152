// Describes the columns that were read, for the model to keep.
#ifndef VADMM_IO_COLUMNS_DESCRIPTION_H
#define VADMM_IO_COLUMNS_DESCRIPTION_H

#include "io/reader/reader.h"

// Collective. Fills all but the means, and the target if that lies apart.
vadmm_status describe_columns(Reader *reader, Schema *schema);

// What the schema says of a target that this reader has read.
void describe_target(const Reader *reader, Schema *schema);

// Collective. Gives the names of the block's columns, x1, x2 and so on where the slots have none.
vadmm_status name_features(Reader *reader, const Compaction *compaction, const char *const **names);

#endif
