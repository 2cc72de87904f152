// The reader of Matrix Market files.
#ifndef VADMM_IO_MARKET_MARKET_H
#define VADMM_IO_MARKET_MARKET_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status market_read(Reader *reader);

#endif
