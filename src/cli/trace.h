// Follows a fit: the progress line and the trace.
#ifndef VADMM_CLI_TRACE_H
#define VADMM_CLI_TRACE_H

#include "cli/terminal.h"
#include "io/output_file.h"

// Starts as {0}.
typedef struct {
    Run *run;
    ProgressLine line;
    OutputFile file; // open on the root alone
    Archive row;
} Trace;

// Collective. Opens the file, and becomes the context's progress callback.
vadmm_status trace_start(Run *run, Trace *trace);

// Not collective, like the rest. Writes the rows that a checkpoint has kept.
void trace_continue(Trace *trace, const char *rows, int64_t size);

// Puts the file in place.
vadmm_status trace_commit(Trace *trace, Error *error);
void trace_free(Trace *trace);

#endif
