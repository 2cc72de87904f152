// The header of a .npy file, which numpy.lib.format describes.
#ifndef VADMM_IO_NPY_HEADER_H
#define VADMM_IO_NPY_HEADER_H

#include "io/array/array.h"

// Sets the array's type, shape and order, and gives the offset of its first item.
vadmm_status npy_read_header(Stream *stream, Array *array, int64_t *start);

#endif
