// --checkpoint and signals, as fit, path and verify use them. The calls are collective.
#ifndef VADMM_CLI_RESUME_H
#define VADMM_CLI_RESUME_H

#include "cli/trace.h"

// Call between reading and solving. From here on a signal only sets signals_received. The trace
// gets the rows that the checkpoint has kept; it needs no file.
vadmm_status resume_begin(Run *run, Trace *trace);

// Call when a signal has stopped the job. Sets the exit code: EXIT_CHECKPOINTED, after which no
// result is written, or EXIT_UNFINISHED without --checkpoint.
void resume_interrupted(Run *run);

#endif
