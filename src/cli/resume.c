#include "cli/resume.h"

#include "cli/signals.h"

static void announce(void *user, int ranks, const char *log, int64_t log_size) {
    Trace *trace = user;
    if (ranks > 0)
        say_note(trace->run, "resuming from %s, saved on %d rank%s",
                 option_text(trace->run->options, OPT_CHECKPOINT), ranks, plural(ranks));
    trace_continue(trace, log, log_size);
}

static int is_interrupted(void *user) {
    (void)user;
    return signals_received();
}

vadmm_status resume_begin(Run *run, Trace *trace) {
    const char *path = option_text(run->options, OPT_CHECKPOINT);
    signals_catch();
    vadmm_context_set_interrupt(run->context, is_interrupted, NULL);
    double interval = option_number(run->options, OPT_CHECKPOINT_INTERVAL);
    return path ? vadmm_context_set_checkpoint(run->context, path, interval, announce, trace)
                : VADMM_OK;
}

void resume_interrupted(Run *run) {
    const char *path = option_text(run->options, OPT_CHECKPOINT);
    run->exit_code = path ? EXIT_CHECKPOINTED : EXIT_UNFINISHED;
    if (path)
        say_warning(run, "stopped on a signal, with a checkpoint in %s; the same command resumes",
                    path);
}
