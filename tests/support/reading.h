// Files for the tests of the readers, and teams of every size to read them with.
#ifndef VADMM_TESTS_READING_H
#define VADMM_TESTS_READING_H

#include "base/archive.h"
#include "io/dataset.h"

// An Archive serves as a growing text.
void append_text(Archive *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void append_bytes(Archive *text, const void *bytes, int64_t size);

// Each replaces the content.
void convert_from_utf8(Archive *text, const char *encoding);
void compress_gzip(Archive *bytes);

typedef struct {
    const char *name;
    const unsigned char *bytes;
    int64_t size;
} ZipPart;

void pack_zip(const ZipPart *parts, int count, bool deflated, Archive *zip);

// A file in memory, which every rank makes for itself under the same path. `slot` is 0 to 7; the
// file lasts until the slot is used again.
const char *memory_file(int slot, const void *bytes, int64_t size);
const char *text_file(int slot, const char *text);

// Collective over `world`: its first `size` ranks. NULL on the others.
Team *team_of_first(Team *world, int size);

// Entry (row, column) of a rank's rows, dense or sparse.
double entry_of(const Matrix *matrix, int64_t row, int64_t column);

#endif
