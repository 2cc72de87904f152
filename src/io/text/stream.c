#include "io/text/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/vector.h"

enum { CHUNK = 1 << 15, UTF8_GROWTH = 4, LARGEST_READ = 1 << 30 };

// Holds the decoded bytes [offset, offset + filled), which came from just before raw_offset.
struct Decoder {
    iconv_t conversion;
    const char *encoding;
    int64_t offset, filled, raw_offset;
    char raw[CHUNK], decoded[UTF8_GROWTH * CHUNK];
    size_t pending; // bytes at the start of `raw` that were only part of a character
};

static vadmm_status cannot_read(const char *path, Error *error) {
    return FAIL(error, VADMM_ERROR_FILE, "%s: cannot be read: %s", path, strerror(errno));
}

static vadmm_status open_decoder(Stream *stream, const char *encoding, Error *error) {
    iconv_t conversion = iconv_open("UTF-8", encoding);
    if ((intptr_t)conversion == -1)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--encoding: '%s' is not known; `iconv --list` gives the names", encoding);
    stream->decoder = calloc(1, sizeof *stream->decoder);
    if (!stream->decoder) {
        iconv_close(conversion);
        return FAIL(error, VADMM_ERROR_MEMORY, "%s: out of memory", stream->path);
    }
    stream->decoder->conversion = conversion;
    stream->decoder->encoding = encoding;
    return VADMM_OK;
}

static vadmm_status open_layers(Stream *stream, const char *encoding, Error *error) {
    unsigned char magic[2] = {0};
    if (pread(stream->descriptor, magic, sizeof magic, 0) < 0)
        return cannot_read(stream->path, error);
    bool is_member = stream->member.offset > 0;
    if (is_member ? stream->member.deflated : magic[0] == 0x1f && magic[1] == 0x8b) {
        stream->inflater = inflater_create(stream->descriptor, stream->file_size, stream->member);
        if (!stream->inflater)
            return FAIL(error, VADMM_ERROR_MEMORY, "%s: out of memory", stream->path);
    }
    stream->file_size = is_member ? stream->member.size : stream->file_size;
    return encoding ? open_decoder(stream, encoding, error) : VADMM_OK;
}

vadmm_status stream_open(Stream *stream, const Source *source, Error *error) {
    const char *path = source->path;
    const char *opened = source->spool ? source->spool : path;
    *stream = (Stream){0};
    struct stat status;
    // Look before opening: opening a pipe waits for its writer.
    if (stat(opened, &status) != 0)
        return cannot_read(path, error);
    if (S_ISDIR(status.st_mode))
        return FAIL(error, VADMM_ERROR_FILE, "%s: is a directory; name the files in it", path);
    if (!S_ISREG(status.st_mode))
        return FAIL(error, VADMM_ERROR_FILE,
                    "%s: is a device; name a file, a pipe, or - for standard input", path);
    int descriptor = open(opened, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return cannot_read(path, error);
    *stream = (Stream){path, descriptor, source->member, .file_size = status.st_size};
    vadmm_status result = open_layers(stream, source->encoding, error);
    if (result != VADMM_OK)
        stream_close(stream);
    return result;
}

void stream_close(Stream *stream) {
    if (stream->decoder)
        iconv_close(stream->decoder->conversion);
    free(stream->decoder);
    inflater_destroy(stream->inflater);
    if (stream->path)
        close(stream->descriptor);
    *stream = (Stream){0};
}

static int64_t read_inflated(Stream *stream, int64_t offset, char *buffer, int64_t size,
                             Error *error) {
    const char *cause = NULL;
    int64_t count = inflater_read(stream->inflater, offset, buffer, size, &cause);
    if (count < 0)
        error_record(error, VADMM_ERROR_INPUT, "%s: the %s data %s; copy or compress it again",
                     stream->path, stream->member.deflated ? "compressed" : "gzip", cause);
    return count;
}

static int64_t read_plain(Stream *stream, int64_t offset, char *buffer, int64_t size,
                          Error *error) {
    if (stream->member.offset > 0)
        size = max_count(min_count(size, stream->member.size - offset), 0);
    ssize_t count = TEMP_FAILURE_RETRY(
        pread(stream->descriptor, buffer, (size_t)size, stream->member.offset + offset));
    if (count < 0)
        cannot_read(stream->path, error);
    return count;
}

// Decodes the next chunk. Returns 0 at the end, and -1 on failure.
static int64_t decode_chunk(Stream *stream, Error *error) {
    Decoder *decoder = stream->decoder;
    int64_t count = (stream->inflater ? read_inflated : read_plain)(
        stream, decoder->raw_offset, decoder->raw + decoder->pending,
        CHUNK - (int64_t)decoder->pending, error);
    if (count < 0)
        return -1;
    decoder->raw_offset += count;
    char *from = decoder->raw;
    char *to = decoder->decoded;
    size_t left = decoder->pending + (size_t)count;
    size_t room = sizeof decoder->decoded;
    bool invalid = iconv(decoder->conversion, &from, &left, &to, &room) == (size_t)-1 &&
                   (errno == EILSEQ || count == 0);
    if (invalid) {
        error_record(error, VADMM_ERROR_INPUT,
                     "%s: byte %lld is not valid %s; name the right encoding with --encoding",
                     stream->path, (long long)decoder->raw_offset - (long long)left + 1,
                     decoder->encoding);
        return -1;
    }
    // Where an accent may follow a letter, iconv holds the last letter back until it is flushed.
    if (count == 0)
        iconv(decoder->conversion, NULL, NULL, &to, &room);
    memmove(decoder->raw, from, left);
    decoder->pending = left;
    decoder->offset += decoder->filled;
    decoder->filled = to - decoder->decoded;
    return count + decoder->filled;
}

static int64_t read_decoded(Stream *stream, int64_t offset, char *buffer, int64_t size,
                            Error *error) {
    Decoder *decoder = stream->decoder;
    if (offset < decoder->offset) {
        iconv(decoder->conversion, NULL, NULL, NULL, NULL);
        decoder->offset = decoder->filled = decoder->raw_offset = 0;
        decoder->pending = 0;
    }
    while (offset >= decoder->offset + decoder->filled) {
        int64_t count = decode_chunk(stream, error);
        if (count <= 0)
            return count;
    }
    int64_t count = min_count(size, decoder->offset + decoder->filled - offset);
    memcpy(buffer, decoder->decoded + (offset - decoder->offset), (size_t)count);
    return count;
}

int64_t stream_read(Stream *stream, int64_t offset, void *buffer, int64_t size, Error *error) {
    int64_t done = 0;
    while (done < size) {
        int64_t count =
            (stream->decoder    ? read_decoded
             : stream->inflater ? read_inflated
                                : read_plain)(stream, offset + done, (char *)buffer + done,
                                              min_count(size - done, LARGEST_READ), error);
        if (count < 0)
            return -1;
        if (count == 0)
            break;
        done += count;
    }
    return done;
}
