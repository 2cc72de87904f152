// The reader of LIBSVM and SVMlight files.
#ifndef VADMM_IO_LIBSVM_LIBSVM_H
#define VADMM_IO_LIBSVM_LIBSVM_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status libsvm_read(Reader *reader);

#endif
