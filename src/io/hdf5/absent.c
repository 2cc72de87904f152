// Stands in for the rest of this folder in a build without the HDF5 library.
#include "io/hdf5/hdf5.h"

#ifndef VADMM_HAVE_HDF5
vadmm_status hdf5_read(Reader *reader) {
    return FAIL(reader->error, VADMM_ERROR_INPUT,
                "%s: this is an HDF5 file, and this vadmm was built without the HDF5 library; "
                "install that and build again, or save the data as .npz",
                reader->sources[0].path);
}
#endif
