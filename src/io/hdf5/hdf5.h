// The reader of HDF5 files, AnnData's among them.
#ifndef VADMM_IO_HDF5_HDF5_H
#define VADMM_IO_HDF5_HDF5_H

#include "io/reader/reader.h"

// Collective. Fills the slots, the block and the sources' rows. A build without the HDF5 library
// refuses the file.
vadmm_status hdf5_read(Reader *reader);

#endif
