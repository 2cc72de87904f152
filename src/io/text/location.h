// A cell's place in the data files.
#ifndef VADMM_IO_TEXT_LOCATION_H
#define VADMM_IO_TEXT_LOCATION_H

#include <stdint.h>

// Lines and columns count from 1; column 0 is the whole line. In a .npy file a line is a row.
typedef struct {
    int64_t file, line, column;
} Location;

#endif
