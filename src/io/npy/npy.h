// The reader of NumPy's .npy files.
#ifndef VADMM_IO_NPY_NPY_H
#define VADMM_IO_NPY_NPY_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status npy_read(Reader *reader);

#endif
