// Tells a table's decimal mark, by the sample.
#ifndef VADMM_IO_TABLE_NOTATION_H
#define VADMM_IO_TABLE_NOTATION_H

#include "io/table/sample.h"

// A file like that of the fit is read as that was, unless its numbers say otherwise. `assumed`
// tells that nothing showed the mark.
Notation find_notation(const Reader *reader, const SampledTable *sampled, bool *assumed);

#endif
