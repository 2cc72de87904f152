// Follows a fit: the progress line and the trace.
#ifndef VADMM_CLI_WATCHER_H
#define VADMM_CLI_WATCHER_H

#include "cli/terminal.h"
#include "io/output_file.h"

// Starts as {0}.
typedef struct {
    ProgressLine line;
    OutputFile trace; // open on the root alone
    Archive row;
    Archive *log; // a checkpoint's copy of the trace, or NULL
} Watcher;

// Collective. Opens the trace, starting with the rows in `log`, and becomes the context's callback.
vadmm_status watcher_start(Run *run, Archive *log, Watcher *watcher);

// Not collective. Puts the trace in place.
vadmm_status watcher_commit(Watcher *watcher, Error *error);

void watcher_free(Watcher *watcher);

#endif
