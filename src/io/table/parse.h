// Splits the rows of delimited text into cells.
#ifndef VADMM_IO_TABLE_PARSE_H
#define VADMM_IO_TABLE_PARSE_H

#include "io/table/cells.h"

// Reads the record as a row, or tallies it as a line that is left out.
void table_parse_record(Table *table, const Record *record, RecordKind kind);

#endif
