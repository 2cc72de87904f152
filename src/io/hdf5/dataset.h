// An HDF5 dataset as an array.
#ifndef VADMM_IO_HDF5_DATASET_H
#define VADMM_IO_HDF5_DATASET_H

#include <hdf5.h>

#include "io/array/array.h"

// Not collective. Opens the dataset that has the array's name.
vadmm_status hdf5_open_array(hid_t file, Array *array);

#endif
