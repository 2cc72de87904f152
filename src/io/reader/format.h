// Tells a file's format and encoding by its content. Not collective.
#ifndef VADMM_IO_READER_FORMAT_H
#define VADMM_IO_READER_FORMAT_H

#include "io/reader/reader.h"

// Sets the reader's format, and makes its sources, each starting after any byte-order mark and
// skipped lines. `spools` has the path of each one's copy, or NULL.
vadmm_status format_detect(Reader *reader, TextList paths, const char *const *spools);

#endif
