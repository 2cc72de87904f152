// The bytes of a file, after decompression and, where it needs it, conversion to UTF-8.
#ifndef VADMM_IO_TEXT_STREAM_H
#define VADMM_IO_TEXT_STREAM_H

#include <stdbool.h>
#include <stdint.h>
#include <zlib.h>

#include "base/error.h"

typedef struct Decoder Decoder;

typedef struct {
    const char *path; // NULL when closed
    int descriptor;
    gzFile gzip;      // NULL for a plain file
    Decoder *decoder; // NULL where bytes pass unchanged
    int64_t file_size;
} Stream;

// `encoding` is a name that iconv knows, or NULL. Pipes are refused: every rank must seek.
vadmm_status stream_open(Stream *stream, const char *path, const char *encoding, Error *error);
// Accepts a zeroed stream.
void stream_close(Stream *stream);

// A sequential stream reaches an offset by decoding, and discarding, all that precedes it.
static inline bool stream_is_sequential(const Stream *stream) {
    return stream->gzip || stream->decoder;
}

// Returns the bytes read, fewer than `size` only at the end, or -1 on failure.
int64_t stream_read(Stream *stream, int64_t offset, void *buffer, int64_t size, Error *error);

// Returns -1 on failure. It takes a pass over a sequential stream.
int64_t stream_size(Stream *stream, Error *error);

#endif
