#include "support/reading.h"

#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

enum { FILE_SLOTS = 8, FIRST_DESCRIPTOR = 200, LARGEST_TEAM = 16, GZIP_WINDOW = 15 + 16 };

static void require(bool condition, const char *what) {
    if (condition)
        return;
    perror(what);
    abort();
}

void append_bytes(Archive *text, const void *bytes, int64_t size) {
    archive_bytes(text, (void *)bytes, size);
    require(!text->failed, "append_bytes");
}

void append_text(Archive *text, const char *format, ...) {
    char piece[1024];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    require(length >= 0 && (size_t)length < sizeof piece, "append_text");
    append_bytes(text, piece, length);
}

static void replace(Archive *archive, char *bytes, size_t size) {
    archive_start_saving(archive);
    append_bytes(archive, bytes, (int64_t)size);
    free(bytes);
}

void convert_from_utf8(Archive *text, const char *encoding) {
    iconv_t conversion = iconv_open(encoding, "UTF-8");
    size_t left = (size_t)text->size;
    size_t room = 4 * left + 4;
    char *converted = malloc(room);
    char *from = (char *)text->bytes;
    char *to = converted;
    require(converted && (intptr_t)conversion != -1, encoding);
    require(iconv(conversion, &from, &left, &to, &room) != (size_t)-1, encoding);
    iconv_close(conversion);
    replace(text, converted, (size_t)(to - converted));
}

void compress_gzip(Archive *bytes) {
    z_stream stream = {.next_in = bytes->bytes, .avail_in = (uInt)bytes->size};
    require(deflateInit2(&stream, 1, Z_DEFLATED, GZIP_WINDOW, 4, Z_DEFAULT_STRATEGY) == Z_OK,
            "gzip");
    stream.avail_out = (uInt)deflateBound(&stream, stream.avail_in) + 32;
    char *packed = malloc(stream.avail_out);
    stream.next_out = (Bytef *)packed;
    require(deflate(&stream, Z_FINISH) == Z_STREAM_END, "gzip");
    deflateEnd(&stream);
    replace(bytes, packed, stream.total_out);
}

static void append_number(Archive *bytes, int64_t value, int size) {
    for (int i = 0; i < size; i++)
        append_bytes(bytes, &(unsigned char){(unsigned char)((uint64_t)value >> 8 * i)}, 1);
}

// What the local and the central header of a member have in common.
static void describe_part(const ZipPart *part, bool deflated, int64_t packed_size,
                          Archive *header) {
    append_number(header, 20, 4);                        // the version, and no flags
    append_number(header, deflated ? Z_DEFLATED : 0, 6); // and no date
    append_number(header, (int64_t)crc32_z(0, part->bytes, (size_t)part->size), 4);
    append_number(header, packed_size, 4);
    append_number(header, part->size, 4);
    append_number(header, (int64_t)strlen(part->name), 4); // and no extra field
}

void pack_zip(const ZipPart *parts, int count, bool deflated, Archive *zip) {
    const int64_t gzip_header = deflated ? 10 : 0;
    const int64_t gzip_trailer = deflated ? 8 : 0;
    Archive directory = {0};
    for (const ZipPart *part = parts; part < parts + count; part++) {
        Archive packed = {0};
        append_bytes(&packed, part->bytes, part->size);
        if (deflated)
            compress_gzip(&packed);
        int64_t size = packed.size - gzip_header - gzip_trailer;
        append_bytes(&directory, "PK\1\2\24\0", 6);
        describe_part(part, deflated, size, &directory);
        append_bytes(&directory, (char[10]){0}, 10);
        append_number(&directory, zip->size, 4);
        append_bytes(&directory, part->name, (int64_t)strlen(part->name));
        append_bytes(zip, "PK\3\4", 4);
        describe_part(part, deflated, size, zip);
        append_bytes(zip, part->name, (int64_t)strlen(part->name));
        append_bytes(zip, size > 0 ? packed.bytes + gzip_header : NULL, size);
        archive_free(&packed);
    }
    int64_t offset = zip->size;
    append_bytes(zip, directory.bytes, directory.size);
    append_bytes(zip, "PK\5\6\0\0\0\0", 8);
    append_number(zip, (int64_t)count << 16 | count, 4);
    append_number(zip, directory.size, 4);
    append_number(zip, offset, 6); // and no comment
    archive_free(&directory);
}

const char *memory_file(int slot, const void *bytes, int64_t size) {
    static char paths[FILE_SLOTS][32];
    int descriptor = memfd_create("data", 0);
    require(descriptor >= 0 && (size == 0 || write(descriptor, bytes, (size_t)size) == size) &&
                dup2(descriptor, FIRST_DESCRIPTOR + slot) >= 0,
            "memory_file");
    close(descriptor);
    snprintf(paths[slot], sizeof paths[slot], "/proc/self/fd/%d", FIRST_DESCRIPTOR + slot);
    return paths[slot];
}

const char *text_file(int slot, const char *text) {
    return memory_file(slot, text, (int64_t)strlen(text));
}

Team *team_of_first(Team *world, int size) {
    static Team teams[LARGEST_TEAM + 1];
    static bool made[LARGEST_TEAM + 1];
    if (!made[size]) {
        MPI_Comm comm;
        Error error = {0};
        MPI_Comm_split(world->comm, world->rank < size, 0, &comm);
        require(team_create(comm, &teams[size], &error) == VADMM_OK, "team_of_first");
        MPI_Comm_free(&comm);
        made[size] = true;
    }
    return world->rank < size ? &teams[size] : NULL;
}

double entry_of(const Matrix *matrix, int64_t row, int64_t column) {
    MatrixRow entries = matrix_row(matrix, row);
    if (!matrix_is_sparse(matrix))
        return row_value(&entries, column);
    for (int64_t k = 0; k < entries.count; k++)
        if (row_column(&entries, k) == column)
            return row_value(&entries, k);
    return 0;
}
