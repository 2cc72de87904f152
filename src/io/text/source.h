// One data file, and what is known of it.
#ifndef VADMM_IO_TEXT_SOURCE_H
#define VADMM_IO_TEXT_SOURCE_H

#include "io/text/inflater.h"

typedef struct {
    const char *path;
    const char *spool;         // the copy to open instead, if the path is a pipe; or NULL
    ZipMember member;          // the part of the file that is meant
    const char *encoding;      // to convert from, or NULL
    char separator;            // of a table; 0 where quotes mean nothing
    bool blank_rows;           // a blank line may be a row whose only cell is empty
    int64_t start, start_line; // the bytes and lines that precede the data
    int64_t size;              // once measured
    int64_t rows;              // over all ranks, once read
} Source;

#endif
