// Decompresses a gzip file (RFC 1952) or a member of a zip archive, and checks all of it.
// zlib's gzread is not used: it takes a damaged later member for the end of the file.
#ifndef VADMM_IO_TEXT_INFLATER_H
#define VADMM_IO_TEXT_INFLATER_H

#include <stdbool.h>
#include <stdint.h>

// Where a member's bytes lie in a zip archive. All zero stands for a whole file.
typedef struct {
    int64_t offset, packed_size, size;
    uint32_t crc;
    bool deflated;
} ZipMember;

typedef struct Inflater Inflater;

// Borrows the descriptor. NULL if memory runs out.
Inflater *inflater_create(int descriptor, int64_t file_size, ZipMember member);
// Accepts NULL.
void inflater_destroy(Inflater *inflater);

// Reads at most 1 GB. Returns the bytes read, 0 at the end, or -1 with what is wrong in `cause`.
// Going back starts again from the beginning.
int64_t inflater_read(Inflater *inflater, int64_t offset, char *buffer, int64_t size,
                      const char **cause);

#endif
