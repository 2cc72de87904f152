// A checkpoint file holds, in the byte order of the machine: this header; the options, the shared
// state and the log; each rank's size as an int64; each rank's own state; a CRC-32 of all that.
#ifndef VADMM_IO_CHECKPOINT_FORMAT_H
#define VADMM_IO_CHECKPOINT_FORMAT_H

#include "io/fingerprint.h"

#define CHECKPOINT_MAGIC "VADMMCKP"

// Raise it whenever this layout, or what a solver puts in its snapshots, changes.
enum { CHECKPOINT_VERSION = 2 };

typedef struct {
    char magic[8];
    int32_t version;
    int32_t ranks; // 0 when there is no snapshot yet
    Fingerprint data;
    int64_t options_size, shared_size, log_size;
} CheckpointHeader;

#endif
