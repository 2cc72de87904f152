// The reader of .npz files, as numpy.savez and scipy.sparse.save_npz write them.
#ifndef VADMM_IO_NPZ_NPZ_H
#define VADMM_IO_NPZ_NPZ_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows.
vadmm_status npz_read(Reader *reader);

#endif
