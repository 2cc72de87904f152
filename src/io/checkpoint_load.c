#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

#include "base/vector.h"
#include "io/checkpoint.h"
#include "io/checkpoint_format.h"
#include "io/output_file.h"
#include "io/relay.h"

#define REMEDY "; delete it or name another file to start afresh"

// On the root. After a failure, what is read is zeros.
typedef struct {
    const char *path;
    FILE *stream;
    int64_t size;
    bool failed;
} Reader;

static void take(void *context, void *bytes, int64_t size) {
    Reader *reader = context;
    if (size == 0)
        return;
    reader->failed |= fread(bytes, 1, (size_t)size, reader->stream) != (size_t)size;
    if (reader->failed)
        memset(bytes, 0, (size_t)size);
}

static vadmm_status damaged(const Reader *reader, Error *error) {
    return FAIL(error, VADMM_ERROR_INPUT, "%s: the checkpoint is damaged or cut short" REMEDY,
                reader->path);
}

static bool checksum_holds(Reader *reader) {
    unsigned char piece[1 << 16];
    uint32_t crc = 0;
    uint32_t stored = 0;
    rewind(reader->stream);
    for (int64_t left = reader->size - (int64_t)sizeof crc; left > 0;) {
        int64_t length = min_count(left, sizeof piece);
        take(reader, piece, length);
        crc = (uint32_t)crc32_z(crc, piece, (size_t)length);
        left -= length;
    }
    take(reader, &stored, sizeof stored);
    return !reader->failed && crc == stored;
}

static bool fits_in_file(const Reader *reader, int64_t size) {
    return size >= 0 && size <= reader->size;
}

static vadmm_status read_header(Reader *reader, CheckpointHeader *header, Error *error) {
    take(reader, header->magic, sizeof header->magic);
    if (memcmp(header->magic, CHECKPOINT_MAGIC, sizeof header->magic) != 0)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s: it is not a vadmm checkpoint, or it is damaged" REMEDY, reader->path);
    if (!checksum_holds(reader))
        return damaged(reader, error);
    rewind(reader->stream);
    take(reader, header, sizeof *header);
    if (header->version < 1 || header->version > CHECKPOINT_VERSION)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s: the checkpoint has format %d, and this vadmm reads up to %d" REMEDY,
                    reader->path, header->version, CHECKPOINT_VERSION);
    if (header->ranks < 0 || !fits_in_file(reader, header->options_size) ||
        !fits_in_file(reader, header->shared_size) || !fits_in_file(reader, header->log_size))
        return damaged(reader, error);
    return VADMM_OK;
}

static vadmm_status make_room(Archive *archive, int64_t size, const char *path, Error *error) {
    archive_free(archive);
    unsigned char *bytes = calloc((size_t)size + 1, 1);
    if (!bytes)
        return FAIL(error, VADMM_ERROR_MEMORY, "%s: out of memory while reading the checkpoint",
                    path);
    *archive = (Archive){.bytes = bytes, .size = size, .capacity = size + 1, .position = size};
    return VADMM_OK;
}

// The first line of `lines` that `others` lacks, or "".
static const char *line_missing_from(const char *lines, const char *others) {
    for (const char *other = others; *lines && *other;) {
        size_t length = strcspn(other, "\n");
        length += other[length] == '\n';
        bool found = strncmp(lines, other, length) == 0;
        lines += found ? length : 0;
        other = found ? others : other + length;
    }
    return lines;
}

static vadmm_status compare_options(const char *path, const char *stored, const char *wanted,
                                    Error *error) {
    const char *before = line_missing_from(stored, wanted);
    const char *now = line_missing_from(wanted, stored);
    if (!*before && !*now)
        return VADMM_OK;
    before = *before ? before : "no such option";
    now = *now ? now : "no such option";
    return FAIL(error, VADMM_ERROR_INPUT,
                "%s: the checkpoint was made with other options: it has %.*s, and this run has "
                "%.*s" REMEDY,
                path, (int)strcspn(before, "\n"), before, (int)strcspn(now, "\n"), now);
}

static vadmm_status check_identity(Reader *reader, const CheckpointHeader *header,
                                   const Checkpoint *checkpoint, Error *error) {
    const Fingerprint *then = &header->data;
    const Fingerprint *now = &checkpoint->data;
    if (then->rows != now->rows || then->columns != now->columns || then->values != now->values)
        return FAIL(error, VADMM_ERROR_INPUT,
                    "%s: the checkpoint was made from other data (%lld rows, %lld features)" REMEDY,
                    reader->path, (long long)then->rows, (long long)then->columns);
    Archive options = {0};
    TRY(make_room(&options, header->options_size, reader->path, error));
    take(reader, options.bytes, options.size);
    vadmm_status status =
        compare_options(reader->path, (char *)options.bytes, checkpoint->options, error);
    archive_free(&options);
    return status;
}

// Leaves the header zeroed where there is no file.
static vadmm_status open_on_root(Reader *reader, const Checkpoint *checkpoint,
                                 CheckpointHeader *header, Error *error) {
    struct stat status;
    if (output_is_direct(reader->path))
        return FAIL(error, VADMM_ERROR_USAGE, "%s: a checkpoint must be an ordinary file",
                    reader->path);
    reader->stream = fopen(reader->path, "rbe");
    if (!reader->stream && errno == ENOENT)
        return VADMM_OK;
    if (!reader->stream || fstat(fileno(reader->stream), &status) != 0)
        return FAIL(error, VADMM_ERROR_FILE, "%s: the checkpoint cannot be read: %s", reader->path,
                    strerror(errno));
    reader->size = status.st_size;
    TRY(read_header(reader, header, error));
    return check_identity(reader, header, checkpoint, error);
}

static vadmm_status read_own_parts(Reader *reader, Checkpoint *checkpoint, Error *error) {
    Team *team = checkpoint->team;
    Archive *own = &checkpoint->snapshot.local;
    int64_t size = 0;
    relay_from_root(team, &size, sizeof size, (Relay){take, reader});
    team_broadcast(team, &reader->size, sizeof reader->size, TEAM_ROOT);
    if (fits_in_file(reader, size))
        make_room(own, size, reader->path, error);
    else
        damaged(reader, error);
    TRY(team_agree(team, error));
    relay_from_root(team, own->bytes, size, (Relay){take, reader});
    return VADMM_OK;
}

static vadmm_status read_snapshot(Reader *reader, const CheckpointHeader *header,
                                  Checkpoint *checkpoint, Error *error) {
    Team *team = checkpoint->team;
    Snapshot *snapshot = &checkpoint->snapshot;
    make_room(&snapshot->shared, header->shared_size, reader->path, error);
    if (team_is_root(team))
        make_room(&checkpoint->log, header->log_size, reader->path, error);
    TRY(team_agree(team, error));
    if (team_is_root(team)) {
        take(reader, snapshot->shared.bytes, header->shared_size);
        take(reader, checkpoint->log.bytes, header->log_size);
    }
    team_broadcast(team, snapshot->shared.bytes, header->shared_size, TEAM_ROOT);
    bool as_many = header->ranks == team->size;
    snapshot->ranks = as_many && header->data.split != checkpoint->data.split ? 0 : header->ranks;
    if (snapshot->ranks == team->size)
        TRY(read_own_parts(reader, checkpoint, error));
    snapshot->shared.version = snapshot->local.version = header->version;
    archive_start_loading(&snapshot->shared);
    archive_start_loading(&snapshot->local);
    if (reader->failed)
        damaged(reader, error);
    return team_agree(team, error);
}

vadmm_status checkpoint_open(Checkpoint *checkpoint, Error *error) {
    Team *team = checkpoint->team;
    Reader reader = {.path = checkpoint->path};
    CheckpointHeader header = {0};
    if (team_is_root(team))
        open_on_root(&reader, checkpoint, &header, error);
    if (team_agree(team, error) == VADMM_OK) {
        team_broadcast(team, &header, sizeof header, TEAM_ROOT);
        checkpoint->exists = header.version != 0;
        checkpoint->saved_ranks = header.ranks;
        checkpoint->resumed =
            header.ranks > 0 && read_snapshot(&reader, &header, checkpoint, error) == VADMM_OK;
    }
    if (reader.stream)
        fclose(reader.stream);
    checkpoint->log_size = checkpoint->log.size;
    checkpoint->saved_at = MPI_Wtime();
    return error->status;
}

void checkpoint_close(Checkpoint *checkpoint) {
    archive_free(&checkpoint->snapshot.shared);
    archive_free(&checkpoint->snapshot.local);
    archive_free(&checkpoint->log);
}
