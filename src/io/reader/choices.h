// Checks the options of the readers. Not collective.
#ifndef VADMM_IO_READER_CHOICES_H
#define VADMM_IO_READER_CHOICES_H

#include "io/reader/reader.h"

vadmm_status choices_from_options(const ReadOptions *options, Choices *choices, Error *error);

// The words of --missing-values. A failure is left in the arena.
const MissingWords *missing_words_from_list(const char *list, Arena *arena);

// Refuses options that mean nothing for the reader's format.
vadmm_status choices_check_format(const Reader *reader);

const char *format_name(Format format);

#endif
