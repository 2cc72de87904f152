#include "io/whole_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/text_buffer.h"

static const int64_t LARGEST_FILE = INT64_C(1) << 32;

static vadmm_status too_large(const char *path, Error *error) {
    return FAIL(error, VADMM_ERROR_MEMORY, "%s: the file is too large to hold in memory", path);
}

static bool starts_otherwise(const Archive *bytes, char first) {
    const char *text = (char *)bytes->bytes;
    int64_t blanks = (int64_t)strspn(text, " \t\r\n");
    return first && blanks < bytes->size && text[blanks] != first;
}

vadmm_status whole_file_read(const char *path, char first, Archive *bytes, Error *error) {
    FILE *stream = fopen(path, "rbe");
    char piece[1 << 16];
    for (size_t size = sizeof piece; stream && size == sizeof piece;) {
        size = fread(piece, 1, sizeof piece, stream);
        buffer_add(bytes, piece, (int64_t)size);
        bytes->failed |= bytes->size > LARGEST_FILE;
        if (bytes->failed || starts_otherwise(bytes, first))
            break;
    }
    int cause = !stream || ferror(stream) ? errno : 0;
    if (stream)
        fclose(stream);
    if (cause)
        return FAIL(error, VADMM_ERROR_FILE, "%s: cannot be read: %s", path, strerror(cause));
    return bytes->failed ? too_large(path, error) : VADMM_OK;
}

vadmm_status whole_file_share(Team *team, const char *path, char first, Archive *bytes,
                              Error *error) {
    if (team_is_root(team))
        whole_file_read(path, first, bytes, error);
    TRY(team_agree(team, error));
    team_broadcast(team, &bytes->size, sizeof bytes->size, TEAM_ROOT);
    if (!team_is_root(team)) {
        bytes->bytes = calloc((size_t)bytes->size + 1, 1);
        if (!bytes->bytes)
            too_large(path ? path : "a list", error);
    }
    TRY(team_agree(team, error));
    team_broadcast(team, bytes->bytes, bytes->size, TEAM_ROOT);
    return VADMM_OK;
}
