// Small files that every rank needs whole: models and lists.
#ifndef VADMM_IO_WHOLE_FILE_H
#define VADMM_IO_WHOLE_FILE_H

#include "base/archive.h"
#include "base/team.h"

// Fills an empty archive, which the caller frees also after a failure. A zero follows the bytes.
// With `first` other than 0, reading stops early unless that is the first character after any
// blanks, so that a large file named by mistake costs nothing.
vadmm_status whole_file_read(const char *path, char first, Archive *bytes, Error *error);

// Collective: the root reads its `path`, and every rank gets the bytes.
vadmm_status whole_file_share(Team *team, const char *path, char first, Archive *bytes,
                              Error *error);

#endif
