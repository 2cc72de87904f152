#include "io/npy/npy_array.h"

#include <stdlib.h>
#include <zlib.h>

#include "base/vector.h"
#include "io/npy/header.h"

enum { CHUNK = 1 << 17 };

typedef struct {
    Stream stream;
    int64_t start;
    int64_t size; // of the stream, or -1 where only decoding all of it can tell
} Npy;

static vadmm_status refuse_size(const Array *array, bool cut) {
    return array_refuse(array, "the header claims %lld x %lld values, and the file holds %s",
                        (long long)array->shape[0], (long long)array->shape[1],
                        cut ? "fewer; it may be cut short" : "more; save one array in it");
}

static vadmm_status read_items(Array *array, int64_t first, int64_t count, void *items) {
    Npy *npy = array->handle;
    Error *error = array->reader->error;
    int64_t bytes = count * array->type.size;
    int64_t offset = npy->start + first * array->type.size;
    if (stream_read(&npy->stream, offset, items, bytes, error) != bytes)
        return npy->size < 0 ? refuse_size(array, true)
                             : reader_file_changed(array->reader, array->file);
    if (npy->size >= 0 || first + count < array_items(array))
        return VADMM_OK;
    // Reaching the end also has zlib check the sum.
    char beyond[sizeof(double)];
    int64_t item = min_count(array->type.size, sizeof beyond);
    int64_t more = stream_read(&npy->stream, offset + bytes, beyond, item, error);
    return more >= 0 && more < item ? VADMM_OK : refuse_size(array, false);
}

static char *put_utf8(uint32_t code, char *to) {
    int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    static const unsigned char LEADS[] = {0, 0xc0, 0xe0, 0xf0};
    *to++ = (char)(LEADS[following] | ((code & 0x1fffff) >> 6 * following));
    while (following-- > 0)
        *to++ = (char)(0x80 | (code >> 6 * following & 0x3f));
    return to;
}

// Strings have one length, padded with zeros. 'U' is UTF-32, and no shorter than its UTF-8.
static vadmm_status read_texts(Array *array, int64_t first, int64_t count, Arena *arena,
                               const char **texts) {
    const int size = array->type.size;
    unsigned char *items = arena_take(arena, count, (size_t)size);
    char *room = arena_take(arena, count, (size_t)size + 1);
    TRY(arena_status(arena, array->reader->error));
    TRY(read_items(array, first, count, items));
    for (int64_t i = 0; i < count; i++, items += size, room += size + 1) {
        texts[i] = room;
        if (array->type.kind == 'S')
            memcpy(room, items, (size_t)size);
        char *to = room;
        for (int k = 0; array->type.kind == 'U' && k < size; k += 4)
            to = put_utf8((uint32_t)item_bits(items + k, 4, array->type.big_endian), to);
    }
    return VADMM_OK;
}

static int64_t checksum_of_range(Array *array, int64_t from, int64_t to, unsigned char *buffer) {
    Npy *npy = array->handle;
    uLong crc = 0;
    for (int64_t count = 0; from < to; from += count) {
        count = stream_read(&npy->stream, from, buffer, min_count(CHUNK, to - from),
                            array->reader->error);
        if (count <= 0)
            break;
        crc = crc32_z(crc, buffer, (size_t)count);
    }
    return (int64_t)crc;
}

// A member that is not compressed is never read from end to end, so the ranks share its checksum.
static vadmm_status verify(Array *array) {
    const ZipMember *member = &((Npy *)array->handle)->stream.member;
    Reader *reader = array->reader;
    Team *team = reader->team;
    if (member->offset == 0 || member->deflated)
        return VADMM_OK;
    Arena arena = {0};
    int64_t *sums = ARENA_NEW(&arena, int64_t, team->size);
    unsigned char *buffer = ARENA_NEW(&arena, unsigned char, CHUNK);
    if (team_check_memory(team, &arena, reader->error) == VADMM_OK) {
        sums[team->rank] =
            checksum_of_range(array, team_share(member->size, team->rank, team->size),
                              team_share(member->size, team->rank + 1, team->size), buffer);
        team_sum_counts(team, sums, team->size);
        uLong crc = 0;
        for (int rank = 0; rank < team->size; rank++)
            crc = crc32_combine(crc, (uLong)sums[rank],
                                team_share(member->size, rank + 1, team->size) -
                                    team_share(member->size, rank, team->size));
        if (crc != member->crc)
            array_refuse(array, "the data is damaged; copy or save it again");
    }
    arena_free(&arena);
    return reader_agree(reader, VADMM_OK);
}

static void close_array(Array *array) {
    stream_close(&((Npy *)array->handle)->stream);
    free(array->handle);
}

static vadmm_status check_size(const Array *array, const Npy *npy) {
    const double beyond_any_file = 1e17;
    const double most_inflation = 1032; // that deflate can reach
    double claimed = (double)array->type.size;
    for (int i = 0; i < MOST_DIMENSIONS; i++)
        claimed *= fmax((double)array->shape[i], 1);
    if (claimed > beyond_any_file ||
        (npy->size < 0 && claimed > most_inflation * (double)npy->stream.file_size))
        return refuse_size(array, true);
    int64_t held = (npy->size - npy->start) / array->type.size;
    return npy->size < 0 || held == array_items(array)
               ? VADMM_OK
               : refuse_size(array, held < array_items(array));
}

vadmm_status npy_open_array(Array *array, ZipMember member) {
    static const ArrayMethods METHODS = {read_items, read_texts, verify, close_array};
    Source source = array->reader->sources[array->file];
    source.member = member;
    Npy *npy = array->handle = calloc(1, sizeof *npy);
    if (!npy)
        return FAIL(array->reader->error, VADMM_ERROR_MEMORY, "%s: out of memory", source.path);
    array->methods = &METHODS;
    TRY(stream_open(&npy->stream, &source, array->reader->error));
    TRY(npy_read_header(&npy->stream, array, &npy->start));
    array->sequential = stream_is_sequential(&npy->stream);
    npy->size = array->sequential && !member.deflated ? -1 : npy->stream.file_size;
    return check_size(array, npy);
}
