// Reads a format whose rows are cells. A sample suggests which columns hold text and which decimal
// mark is used; a pass over all rows then confirms it, or corrects it for another pass.
#ifndef VADMM_IO_TABLE_PASSES_H
#define VADMM_IO_TABLE_PASSES_H

#include "io/table/cells.h"

typedef struct {
    vadmm_status (*detect_layout)(Reader *reader, int64_t file, Layout *layout);
    void (*parse_record)(Table *table, const Record *record, RecordKind kind);
} TableSyntax;

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status table_read_as(Reader *reader, const TableSyntax *syntax);

#endif
