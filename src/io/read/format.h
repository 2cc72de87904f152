// Checks the options, and tells a file's format and encoding by its content. Not collective.
#ifndef VADMM_IO_READ_FORMAT_H
#define VADMM_IO_READ_FORMAT_H

#include "io/read/reader.h"

vadmm_status choices_from_options(const ReadOptions *options, Choices *choices, Error *error);

// Refuses options that mean nothing for the reader's format.
vadmm_status choices_check_format(const Reader *reader);

const char *format_name(Format format);

// Sets the reader's format, and makes its sources, each starting after any byte-order mark and
// skipped lines.
vadmm_status format_detect(Reader *reader, TextList paths);

#endif
