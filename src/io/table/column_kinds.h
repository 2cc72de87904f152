// Tells row names, identifiers and spacers from columns of data, by the sample.
#ifndef VADMM_IO_TABLE_COLUMN_KINDS_H
#define VADMM_IO_TABLE_COLUMN_KINDS_H

#include "io/columns/heading.h"
#include "io/table/sample.h"

// Whether a column's cells all differ and none is a fraction; or, strictly, all are whole numbers.
bool tells_rows_apart(const SampledTable *sampled, int64_t column, bool strictly);

// Fills the kinds of a heading that has its names.
void classify_columns(const SampledTable *sampled, Heading *heading);

#endif
