// The checkpoint that a context has been given, for one job. Collective.
#ifndef VADMM_API_CHECKPOINTS_H
#define VADMM_API_CHECKPOINTS_H

#include "api/context.h"
#include "api/options.h"

// Opens it, tells the caller what it holds, and gives the job its store; {0} where there is none.
// `checkpoint` arrives zeroed.
vadmm_status checkpoints_begin(vadmm_context *context, const Rows *rows,
                               const vadmm_options *options, Use use, Arena *arena,
                               Checkpoint *checkpoint, SnapshotStore *store);

// Call it after a failure too. An interrupted job always leaves a file.
vadmm_status checkpoints_end(vadmm_context *context, Checkpoint *checkpoint, bool interrupted);

#endif
