// The header of a .npy file, which numpy.lib.format describes, and the conversion of its items.
#ifndef VADMM_IO_NPY_HEADER_H
#define VADMM_IO_NPY_HEADER_H

#include "io/reader/reader.h"

typedef struct {
    char kind; // 'f', 'i', 'u' or 'b'
    int item_size;
    bool big_endian, by_columns;
    int64_t rows, columns;
} NpyHeader;

// Not collective. Moves the source's start past the header.
vadmm_status npy_read_header(Source *source, NpyHeader *header, Error *error);

// Whether the items are this machine's doubles.
bool npy_is_native(const NpyHeader *header);

void npy_convert(const NpyHeader *header, const unsigned char *items, int64_t count,
                 double *values);

#endif
