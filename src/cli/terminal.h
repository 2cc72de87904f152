// What the user reads. Every rank may call these; the root alone prints.
#ifndef VADMM_CLI_TERMINAL_H
#define VADMM_CLI_TERMINAL_H

#include "cli/command.h"

#define PRINTF_LIKE __attribute__((format(printf, 2, 3)))

// Results, with their own newlines. They go to standard output, or to standard error when an output
// file is going there. Control characters from the data are shown as '?', here and below.
void say_result(const Run *run, const char *format, ...) PRINTF_LIKE;

// One line on standard error. --quiet drops a note, but not a warning.
void say_note(const Run *run, const char *format, ...) PRINTF_LIKE;
void say_warning(const Run *run, const char *format, ...) PRINTF_LIKE;

// A line that a terminal shows in place, ten times a second at most. A log gets plain lines, ever
// fewer as the job goes on. Starts as {run}.
typedef struct {
    const Run *run;
    double started, next;
    bool on_screen;
} ProgressLine;

void progress_show(ProgressLine *line, const char *format, ...) PRINTF_LIKE;
// Whether progress_show would print now.
bool progress_is_due(const ProgressLine *line);
// Call before printing anything else.
void progress_clear(ProgressLine *line);

// "s" unless the count is 1.
const char *plural(int64_t count);

#endif
