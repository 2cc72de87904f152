#include "io/npz/zip.h"

#include "base/vector.h"
#include "io/array/items.h"

enum {
    END_SIZE = 22,
    LOCATOR_SIZE = 20,
    END64_SIZE = 56,
    ENTRY_SIZE = 46,
    LOCAL_SIZE = 30,
    LONGEST_COMMENT = 0xffff,
    LARGEST_DIRECTORY = 1 << 26,
    DEFLATED = 8,
    BEST_DEFLATE_RATIO = 1032,
};

// Where the central directory lies.
typedef struct {
    int64_t count, size, offset;
} Extent;

static int64_t field(const unsigned char *record, int offset, int size) {
    return (int64_t)(item_bits(record + offset, size, false) & INT64_MAX);
}

static vadmm_status damaged(const Stream *stream, Error *error) {
    return FAIL(error, VADMM_ERROR_INPUT,
                "%s: this zip archive, such as .npz or .xlsx, is damaged or cut short; copy or "
                "save it again",
                stream->path);
}

static bool read_record(Stream *stream, int64_t offset, const char *signature,
                        unsigned char *record, int64_t size, Error *error) {
    return offset >= 0 && offset <= stream->file_size &&
           stream_read(stream, offset, record, size, error) == size &&
           memcmp(record, signature, 4) == 0;
}

static bool find_extent(Stream *stream, unsigned char *tail, Extent *extent, Error *error) {
    int64_t size = min_count(stream->file_size, END_SIZE + LONGEST_COMMENT);
    int64_t start = stream->file_size - size;
    if (stream_read(stream, start, tail, size, error) != size)
        return false;
    int64_t at = size - END_SIZE;
    while (at >= 0 && (memcmp(tail + at, "PK\x05\x06", 4) != 0 ||
                       field(tail + at, 20, 2) != size - at - END_SIZE))
        at--;
    if (at < 0)
        return false;
    *extent = (Extent){field(tail + at, 10, 2), field(tail + at, 12, 4), field(tail + at, 16, 4)};
    unsigned char record[END64_SIZE];
    if (!read_record(stream, start + at - LOCATOR_SIZE, "PK\x06\x07", record, LOCATOR_SIZE, error))
        return true;
    if (!read_record(stream, field(record, 8, 8), "PK\x06\x06", record, END64_SIZE, error))
        return false;
    *extent = (Extent){field(record, 32, 8), field(record, 40, 8), field(record, 48, 8)};
    return true;
}

// A field that is all ones has its true value in the extra block of number 1, in this order.
static void widen(const unsigned char *extra, int64_t length, ZipMember *member) {
    int64_t *values[] = {&member->size, &member->packed_size, &member->offset};
    for (int64_t at = 0; at + 4 <= length; at += 4 + field(extra + at, 2, 2)) {
        int64_t end = min_count(at + 4 + field(extra + at, 2, 2), length);
        int64_t next = at + 4;
        for (int i = 0; i < 3 && field(extra + at, 0, 2) == 1; i++)
            if (*values[i] == UINT32_MAX && next + 8 <= end) {
                *values[i] = field(extra + next, 0, 8);
                next += 8;
            }
    }
}

// Returns the entry's length, or 0 if it is damaged.
static int64_t parse_entry(const unsigned char *record, int64_t room, Arena *arena,
                           ZipEntry *entry) {
    if (room < ENTRY_SIZE || memcmp(record, "PK\x01\x02", 4) != 0)
        return 0;
    int64_t name_length = field(record, 28, 2);
    int64_t length = ENTRY_SIZE + name_length + field(record, 30, 2) + field(record, 32, 2);
    char *name = ARENA_NEW(arena, char, name_length + 1);
    if (length > room || !name)
        return 0;
    int64_t method = field(record, 10, 2);
    bool encrypted = field(record, 8, 2) & 1;
    *entry = (ZipEntry){memcpy(name, record + ENTRY_SIZE, (size_t)name_length),
                        {field(record, 42, 4), field(record, 20, 4), field(record, 24, 4),
                         (uint32_t)field(record, 16, 4), method == DEFLATED},
                        !encrypted && (method == 0 || method == DEFLATED)};
    widen(record + ENTRY_SIZE + name_length, field(record, 30, 2), &entry->member);
    return length;
}

vadmm_status zip_read_directory(Stream *stream, Arena *arena, ZipDirectory *directory,
                                Error *error) {
    unsigned char *tail = ARENA_NEW(arena, unsigned char, END_SIZE + LONGEST_COMMENT);
    TRY(arena_status(arena, error));
    Extent extent = {0};
    if (!find_extent(stream, tail, &extent, error) || extent.offset > stream->file_size ||
        extent.size > min_count(stream->file_size, LARGEST_DIRECTORY) ||
        extent.count > extent.size / ENTRY_SIZE)
        return damaged(stream, error);
    unsigned char *records = ARENA_NEW(arena, unsigned char, extent.size);
    *directory = (ZipDirectory){ARENA_NEW(arena, ZipEntry, extent.count), 0};
    TRY(arena_status(arena, error));
    if (stream_read(stream, extent.offset, records, extent.size, error) != extent.size)
        return damaged(stream, error);
    for (int64_t at = 0, length = 0; directory->count < extent.count;
         directory->count++, at += length) {
        length = parse_entry(records + at, extent.size - at, arena,
                             &directory->entries[directory->count]);
        TRY(arena_status(arena, error));
        if (length == 0)
            return damaged(stream, error);
    }
    return VADMM_OK;
}

vadmm_status zip_locate(Stream *stream, const ZipEntry *entry, ZipMember *member, Error *error) {
    unsigned char record[LOCAL_SIZE];
    *member = entry->member;
    if (!entry->readable)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s: the archive is encrypted, or compressed in another way than deflate; save "
                    "it with numpy.savez or numpy.savez_compressed",
                    stream->path);
    if (!read_record(stream, member->offset, "PK\x03\x04", record, LOCAL_SIZE, error))
        return damaged(stream, error);
    member->offset += LOCAL_SIZE + field(record, 26, 2) + field(record, 28, 2);
    bool sized = member->deflated ? member->size / BEST_DEFLATE_RATIO <= member->packed_size
                                  : member->size == member->packed_size;
    return sized && member->packed_size <= stream->file_size - member->offset
               ? VADMM_OK
               : damaged(stream, error);
}
