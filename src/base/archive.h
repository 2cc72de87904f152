// Solver state as bytes. One function lists a structure's fields with archive_bytes and serves for
// both saving and loading, so the two cannot drift apart.
#ifndef VADMM_BASE_ARCHIVE_H
#define VADMM_BASE_ARCHIVE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

// Starts as {0}, for saving. `bytes` comes from malloc.
typedef struct {
    unsigned char *bytes;
    int64_t size, capacity, position;
    bool loading;
    int version; // of the stored state that is being loaded; 0 stands for the present one
    bool failed; // out of memory when saving; past the end when loading
} Archive;

void archive_bytes(Archive *archive, void *data, int64_t size);
#define ARCHIVE_VALUE(archive, value) archive_bytes(archive, &(value), sizeof(value))
#define ARCHIVE_ARRAY(archive, items, count)                                                       \
    archive_bytes(archive, items, (count) * (int64_t)sizeof *(items))

// Loading gives true or false, whatever the byte.
static inline void archive_flag(Archive *archive, bool *flag) {
    unsigned char byte = *flag;
    ARCHIVE_VALUE(archive, byte);
    *flag = byte != 0;
}

// Loading refuses a count that is negative, or so large that adding to it could overflow.
static inline void archive_count(Archive *archive, int64_t *count) {
    ARCHIVE_VALUE(archive, *count);
    archive->failed |= *count < 0 || *count > INT64_MAX / 4;
}

// Whether the state has the fields that came with this version. Older state leaves them as they
// are.
static inline bool archive_has(const Archive *archive, int version) {
    return archive->version == 0 || archive->version >= version;
}

// Empties the archive to be filled again, or goes back to its start to be read.
void archive_start_saving(Archive *archive);
void archive_start_loading(Archive *archive);
void archive_free(Archive *archive);

// The state of a job at a point from which it continues with the same bits.
typedef struct {
    Archive shared; // the same on every rank
    Archive local;  // this rank's own
    int ranks;      // how many ranks took it; `local` is empty when read on another count
} Snapshot;

// How a long job hands its state to whoever stores it. `offer` is collective.
typedef struct {
    void *context;
    Snapshot *resume; // NULL for a fresh start
    // Called with each new snapshot, which it may store or let pass; and, with `stopping`, with
    // the last one again when the job is interrupted. NULL when nobody wants snapshots.
    vadmm_status (*offer)(void *context, const Snapshot *snapshot, bool stopping, Error *error);
} SnapshotStore;

#endif
