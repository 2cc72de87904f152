// Leaves out the empty columns of a very wide sparse matrix, so that they cost a solver nothing.
#ifndef VADMM_IO_COLUMNS_COMPACTION_H
#define VADMM_IO_COLUMNS_COMPACTION_H

#include "io/reader/reader.h"

// Collective. Does nothing to a matrix that is dense, narrow or mostly used.
vadmm_status compaction_apply(Reader *reader, Compaction *compaction);

#endif
