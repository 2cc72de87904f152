// Keeps a job's snapshots in one file, which only the root touches. The calls are collective.
#ifndef VADMM_IO_CHECKPOINT_H
#define VADMM_IO_CHECKPOINT_H

#include "base/archive.h"
#include "io/fingerprint.h"

// The caller fills the first five fields, zeroes the rest, and calls checkpoint_open.
typedef struct {
    Team *team;
    const char *path;
    double interval; // least seconds between saves; the first snapshot and a stop are always saved
    Fingerprint data;
    const char *options; // a "name=value" line for each option that affects the result

    // Text that the root adds to, such as a trace. It is stored as far as it had come at the
    // snapshot, and is there again after checkpoint_open.
    Archive log;
    bool resumed;    // the file held a snapshot
    int saved_ranks; // how many ranks wrote it
    bool exists;     // the file is there and belongs to this job

    Snapshot snapshot;
    int64_t log_size; // at the last snapshot
    double saved_at;
} Checkpoint;

// Reads the file if there is one. One that is damaged, or from other data or options, is refused
// and left alone. Call checkpoint_close also after a failure.
vadmm_status checkpoint_open(Checkpoint *checkpoint, Error *error);

// Its `resume` has ranks = 0 and no local part where the ranks are as many but share the rows
// otherwise.
SnapshotStore checkpoint_store(Checkpoint *checkpoint);

// For a job stopped before its first snapshot: leaves a file from which it starts afresh.
vadmm_status checkpoint_ensure(Checkpoint *checkpoint, Error *error);

// Frees the memory; the file stays. Accepts a zeroed checkpoint. Not collective.
void checkpoint_close(Checkpoint *checkpoint);

#endif
