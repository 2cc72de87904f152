// The reader of delimited text.
#ifndef VADMM_IO_TABLE_TABLE_H
#define VADMM_IO_TABLE_TABLE_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status table_read(Reader *reader);

#endif
