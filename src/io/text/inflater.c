#include "io/text/inflater.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "base/vector.h"

enum { CHUNK = 1 << 16, GZIP_WINDOW = MAX_WBITS + 16, RAW_WINDOW = -MAX_WBITS };

static const char DAMAGED[] = "is damaged";

struct Inflater {
    z_stream zlib;
    int descriptor;
    ZipMember member;
    int64_t next, end; // in the file
    int64_t position;  // in the output
    uLong crc;
    bool member_ended;
    const char *failure;
    unsigned char input[CHUNK], skipped[CHUNK];
};

static void restart(Inflater *inflater) {
    inflateReset(&inflater->zlib);
    inflater->zlib.avail_in = 0;
    inflater->next = inflater->member.offset;
    inflater->position = 0;
    inflater->crc = 0;
    inflater->member_ended = false;
    inflater->failure = NULL;
}

Inflater *inflater_create(int descriptor, int64_t file_size, ZipMember member) {
    Inflater *inflater = calloc(1, sizeof *inflater);
    if (!inflater ||
        inflateInit2(&inflater->zlib, member.deflated ? RAW_WINDOW : GZIP_WINDOW) != Z_OK) {
        free(inflater);
        return NULL;
    }
    inflater->descriptor = descriptor;
    inflater->member = member;
    inflater->end = member.deflated ? member.offset + member.packed_size : file_size;
    restart(inflater);
    return inflater;
}

void inflater_destroy(Inflater *inflater) {
    if (inflater)
        inflateEnd(&inflater->zlib);
    free(inflater);
}

static void refill(Inflater *inflater) {
    size_t wanted = (size_t)min_count(CHUNK, inflater->end - inflater->next);
    ssize_t count =
        TEMP_FAILURE_RETRY(pread(inflater->descriptor, inflater->input, wanted, inflater->next));
    if (count < 0)
        inflater->failure = "cannot be read";
    inflater->zlib.next_in = inflater->input;
    inflater->zlib.avail_in = (uInt)max_count(count, 0);
    inflater->next += inflater->zlib.avail_in;
}

// False at the end of the data.
static bool inflate_some(Inflater *inflater) {
    z_stream *zlib = &inflater->zlib;
    if (zlib->avail_in == 0)
        refill(inflater);
    if (inflater->member_ended && (zlib->avail_in == 0 || inflater->member.deflated))
        return false;
    if (inflater->member_ended && zlib->next_in[0] != 0x1f) {
        inflater->failure = "is followed by other bytes, or damaged";
        return false;
    }
    if (inflater->member_ended)
        inflateReset(zlib);
    int code = inflate(zlib, Z_NO_FLUSH);
    inflater->member_ended = code == Z_STREAM_END;
    if (code != Z_OK && code != Z_STREAM_END && !inflater->failure)
        inflater->failure = code == Z_BUF_ERROR ? "is cut short" : DAMAGED;
    return true;
}

static int64_t inflate_into(Inflater *inflater, unsigned char *buffer, int64_t size) {
    inflater->zlib.next_out = buffer;
    inflater->zlib.avail_out = (uInt)size;
    while (inflater->zlib.avail_out > 0 && !inflater->failure && inflate_some(inflater))
        continue;
    int64_t count = size - inflater->zlib.avail_out;
    inflater->position += count;
    if (inflater->member.deflated)
        inflater->crc = crc32_z(inflater->crc, buffer, (size_t)count);
    return count;
}

// A zip archive keeps the size and the checksum apart from the data, where zlib cannot see them.
static void check_member(Inflater *inflater) {
    const ZipMember *member = &inflater->member;
    if (!member->deflated || (inflater->position < member->size && !inflater->member_ended))
        return;
    inflate_into(inflater, inflater->skipped, 1);
    if (!inflater->failure && (inflater->position != member->size || inflater->crc != member->crc))
        inflater->failure = DAMAGED;
}

int64_t inflater_read(Inflater *inflater, int64_t offset, char *buffer, int64_t size,
                      const char **cause) {
    if (offset < inflater->position)
        restart(inflater);
    while (inflater->position < offset &&
           inflate_into(inflater, inflater->skipped, min_count(CHUNK, offset - inflater->position)))
        continue;
    int64_t count = inflate_into(inflater, (unsigned char *)buffer, size);
    check_member(inflater);
    *cause = inflater->failure;
    return inflater->failure ? -1 : count;
}
