// An array in the .npy format, as a file or as a member of an archive.
#ifndef VADMM_IO_NPY_NPY_ARRAY_H
#define VADMM_IO_NPY_NPY_ARRAY_H

#include "io/array/array.h"

// Not collective. `member` is all zero for a whole file.
vadmm_status npy_open_array(Array *array, ZipMember member);

#endif
