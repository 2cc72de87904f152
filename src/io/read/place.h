// A cell's place in the data files.
#ifndef VADMM_IO_READ_PLACE_H
#define VADMM_IO_READ_PLACE_H

#include <stdint.h>

// Lines and columns count from 1; column 0 is the whole line. In a .npy file a line is a row.
typedef struct {
    int64_t file, line, column;
} Place;

#endif
