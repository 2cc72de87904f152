#include "cli/resume.h"

#include "cli/signals.h"
#include "cli/terminal.h"

vadmm_status resume_begin(Run *run, const Rows *rows, Checkpoint *checkpoint, Keeper *keeper) {
    signals_catch();
    *keeper = (Keeper){0};
    if (!option_given(run->options, OPT_CHECKPOINT))
        return VADMM_OK;
    *checkpoint =
        (Checkpoint){.team = run->team,
                     .path = option_text(run->options, OPT_CHECKPOINT),
                     .interval = option_number(run->options, OPT_CHECKPOINT_INTERVAL),
                     .data = fingerprint_rows(run->team, rows),
                     .options = options_describe(run->options, run->command->use, &run->arena)};
    TRY(team_check_memory(run->team, &run->arena, run->error));
    TRY(checkpoint_open(checkpoint, run->error));
    if (checkpoint->resumed)
        say_note(run, "resuming from %s, saved on %d rank%s", checkpoint->path,
                 checkpoint->saved_ranks, plural(checkpoint->saved_ranks));
    *keeper = checkpoint_keeper(checkpoint);
    return VADMM_OK;
}

vadmm_status resume_interrupted(Run *run, Checkpoint *checkpoint) {
    run->exit_code = checkpoint->path ? EXIT_CHECKPOINTED : EXIT_UNFINISHED;
    if (!checkpoint->path)
        return VADMM_OK;
    TRY(checkpoint_ensure(checkpoint, run->error));
    say_warning(run, "stopped on a signal, with a checkpoint in %s; the same command resumes",
                checkpoint->path);
    return VADMM_OK;
}
