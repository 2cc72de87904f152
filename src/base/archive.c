#include "base/archive.h"

#include <stdlib.h>
#include <string.h>

static bool reserve(Archive *archive, int64_t size) {
    if (size <= archive->capacity)
        return true;
    int64_t capacity = size + size / 2;
    unsigned char *bytes = realloc(archive->bytes, (size_t)capacity);
    if (!bytes)
        return false;
    archive->bytes = bytes;
    archive->capacity = capacity;
    return true;
}

void archive_bytes(Archive *archive, void *data, int64_t size) {
    if (archive->failed || size == 0)
        return;
    int64_t end = archive->position + size;
    archive->failed = size < 0 || (archive->loading ? end > archive->size : !reserve(archive, end));
    if (archive->failed)
        return;
    if (archive->loading) {
        memcpy(data, archive->bytes + archive->position, (size_t)size);
    } else {
        memcpy(archive->bytes + archive->position, data, (size_t)size);
        archive->size = end;
    }
    archive->position = end;
}

void archive_start_saving(Archive *archive) {
    *archive = (Archive){.bytes = archive->bytes, .capacity = archive->capacity};
}

void archive_start_loading(Archive *archive) {
    archive->position = 0;
    archive->loading = true;
    archive->failed = false;
}

void archive_free(Archive *archive) {
    free(archive->bytes);
    *archive = (Archive){0};
}
