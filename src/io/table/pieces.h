// A pass over a rank's part of a table, on its threads.
#ifndef VADMM_IO_TABLE_PIECES_H
#define VADMM_IO_TABLE_PIECES_H

#include "io/table/cells.h"

typedef void (*RecordParser)(Table *table, const Record *record, RecordKind kind);

// Leaves the block and the tallies as one thread would. A lack of memory shows in the reader's
// scratch arena.
void table_parse_pieces(Table *table, RecordParser parse);

#endif
