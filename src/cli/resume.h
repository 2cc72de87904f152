// --checkpoint and signals, as fit, path and verify use them. The calls are collective.
#ifndef VADMM_CLI_RESUME_H
#define VADMM_CLI_RESUME_H

#include "cli/command.h"
#include "io/checkpoint.h"

// Call between reading and solving, with a zeroed checkpoint, and checkpoint_close at the end.
// From here on a signal only sets signals_received. Without --checkpoint the keeper is {0}.
vadmm_status resume_begin(Run *run, const Rows *rows, Checkpoint *checkpoint, Keeper *keeper);

// Call when a signal has stopped the job. Sets the exit code: EXIT_CHECKPOINTED, after which no
// result is written, or EXIT_UNFINISHED without --checkpoint.
vadmm_status resume_interrupted(Run *run, Checkpoint *checkpoint);

#endif
