// The bytes of a file, after decompression and, where it needs it, conversion to UTF-8.
#ifndef VADMM_IO_TEXT_STREAM_H
#define VADMM_IO_TEXT_STREAM_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "io/text/source.h"

typedef struct Decoder Decoder;

typedef struct {
    const char *path; // NULL when closed
    int descriptor;
    ZipMember member;
    Inflater *inflater; // NULL for a plain file
    Decoder *decoder;   // NULL where bytes pass unchanged
    int64_t file_size;  // or that of the member
} Stream;

vadmm_status stream_open(Stream *stream, const Source *source, Error *error);
// Accepts a zeroed stream.
void stream_close(Stream *stream);

// A sequential stream reaches an offset by decoding, and discarding, all that precedes it.
static inline bool stream_is_sequential(const Stream *stream) {
    return stream->inflater || stream->decoder;
}

// Returns the bytes read, fewer than `size` only at the end, or -1 on failure.
int64_t stream_read(Stream *stream, int64_t offset, void *buffer, int64_t size, Error *error);

#endif
