// The reader of ARFF files.
#ifndef VADMM_IO_ARFF_ARFF_H
#define VADMM_IO_ARFF_ARFF_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status arff_read(Reader *reader);

#endif
