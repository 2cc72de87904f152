#include <string.h>
#include <zlib.h>

#include "io/checkpoint.h"
#include "io/checkpoint_format.h"
#include "io/output_file.h"
#include "io/relay.h"

typedef struct {
    OutputFile file;
    uint32_t crc;
} Writer;

static void put(void *context, void *bytes, int64_t size) {
    Writer *writer = context;
    if (size > 0)
        writer->crc = (uint32_t)crc32_z(writer->crc, bytes, (size_t)size);
    output_write(&writer->file, bytes, size);
}

static void put_root_parts(Writer *writer, const Checkpoint *checkpoint, const Snapshot *snapshot) {
    CheckpointHeader header = {.version = CHECKPOINT_VERSION,
                               .ranks = snapshot ? checkpoint->team->size : 0,
                               .data = checkpoint->data,
                               .options_size = (int64_t)strlen(checkpoint->options),
                               .shared_size = snapshot ? snapshot->shared.size : 0,
                               .log_size = checkpoint->log_size};
    memcpy(header.magic, CHECKPOINT_MAGIC, sizeof header.magic);
    put(writer, &header, sizeof header);
    put(writer, (char *)checkpoint->options, header.options_size);
    if (snapshot)
        put(writer, snapshot->shared.bytes, header.shared_size);
    put(writer, checkpoint->log.bytes, header.log_size);
}

static vadmm_status save(Checkpoint *checkpoint, const Snapshot *snapshot, Error *error) {
    Team *team = checkpoint->team;
    Writer writer = {0};
    if (checkpoint->log.failed || (snapshot && (snapshot->shared.failed || snapshot->local.failed)))
        error_record(error, VADMM_ERROR_MEMORY, "%s: out of memory while saving the checkpoint",
                     checkpoint->path);
    if (team_is_root(team) && output_open(checkpoint->path, &writer.file, error) == VADMM_OK)
        put_root_parts(&writer, checkpoint, snapshot);
    if (team_agree(team, error) == VADMM_OK && snapshot) {
        const Archive *own = &snapshot->local;
        relay_to_root(team, &own->size, sizeof own->size, (Relay){put, &writer});
        relay_to_root(team, own->bytes, own->size, (Relay){put, &writer});
    }
    // Only a file that every rank has delivered its part of may replace the last one.
    if (team_agree(team, error) == VADMM_OK && team_is_root(team)) {
        output_write(&writer.file, &writer.crc, sizeof writer.crc);
        output_commit(&writer.file, error);
    }
    output_discard(&writer.file);
    TRY(team_agree(team, error));
    checkpoint->exists = true;
    checkpoint->saved_at = MPI_Wtime();
    return VADMM_OK;
}

static vadmm_status offer(void *context, const Snapshot *snapshot, bool stopping, Error *error) {
    Checkpoint *checkpoint = context;
    if (snapshot->shared.size == 0 && !snapshot->shared.failed)
        return VADMM_OK;
    // A job that stops before it takes a snapshot of its own has nothing newer than the file.
    if (snapshot == &checkpoint->snapshot && snapshot->ranks != checkpoint->team->size)
        return VADMM_OK;
    if (!stopping)
        checkpoint->log_size = checkpoint->log.size;
    bool due = stopping || !checkpoint->exists ||
               MPI_Wtime() - checkpoint->saved_at >= checkpoint->interval;
    return team_any(checkpoint->team, due) ? save(checkpoint, snapshot, error) : VADMM_OK;
}

SnapshotStore checkpoint_store(Checkpoint *checkpoint) {
    return (SnapshotStore){.context = checkpoint,
                           .resume = checkpoint->resumed ? &checkpoint->snapshot : NULL,
                           .offer = offer};
}

vadmm_status checkpoint_ensure(Checkpoint *checkpoint, Error *error) {
    return checkpoint->exists ? VADMM_OK : save(checkpoint, NULL, error);
}
