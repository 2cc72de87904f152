#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/cores.h"
#include "cli/arguments.h"
#include "cli/files.h"
#include "cli/help.h"
#include "cli/launch.h"
#include "cli/signals.h"
#include "cli/terminal.h"

static vadmm_status run_on_threads(Run *run) {
    vadmm_context *context = run->context;
    if (option_given(run->options, OPT_DEDICATED_ROOT) && run->team->size > 1)
        context->core_share = cores_share(run->team, !team_is_root(run->team));
    ThreadScope scope;
    context_begin_threads(context, option_integer(run->options, OPT_THREADS), &scope);
    context->threads = threads_count();
    if (team_agree(run->team, run->error) == VADMM_OK && files_prepare(run) == VADMM_OK)
        run->command->run(run);
    threads_end(&scope);
    return run->error->status;
}

static vadmm_status perform(Run *run, int argc, char **argv) {
    Request request = REQUEST_RUN;
    if (vadmm_options_create(run->context, &run->options) == VADMM_OK)
        arguments_parse(argc, argv, run, &request);
    TRY(team_agree(run->team, run->error));
    if (request == REQUEST_HELP && team_is_root(run->team))
        help_print(run->command);
    if (request == REQUEST_VERSION)
        say_result(run, "vadmm %s\n", vadmm_version());
    if (request != REQUEST_RUN)
        return VADMM_OK;
    TRY(launch_check(run->team, run->error));
    // Until a command has something to save or to clean up, a signal may simply end it.
    if (!option_given(run->options, OPT_CHECKPOINT))
        signals_release();
    return run_on_threads(run);
}

static int conclude(Run *run) {
    if (fflush(stdout) != 0 || ferror(stdout))
        error_record(run->error, VADMM_ERROR_FILE, "standard output cannot be written: %s",
                     strerror(errno));
    vadmm_status status = team_agree(run->team, run->error);
    if (status == VADMM_OK)
        return (int)team_largest(run->team, run->exit_code);
    if (!run->error->message[0]) // another task of the launcher says why
        return EXIT_FAILED;
    if (status != VADMM_ERROR_USAGE) {
        say_warning(run, "%s%s", run->error->message,
                    run->refusal.size > 0 ? (const char *)run->refusal.bytes : "");
        return EXIT_FAILED;
    }
    say_warning(run, "%s\nTry 'vadmm %s%s--help'.", run->error->message,
                run->command ? run->command->name : "", run->command ? " " : "");
    return EXIT_USAGE;
}

// The build asks for these, where MPI may be unable to start.
static bool print_document(const char *flag) {
    if (strcmp(flag, "--man-page") == 0)
        help_print_man_page();
    else if (strcmp(flag, "--bash-completion") == 0)
        help_print_completion();
    else
        return false;
    return true;
}

int main(int argc, char **argv) {
    if (argc == 2 && print_document(argv[1]))
        return fflush(stdout) == 0 ? EXIT_DONE : EXIT_FAILED;
    launch_without_blas_threads(argv);
    launch_keep_freed_memory();
    signals_catch();
    launch_prepare();
    int thread_support = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &thread_support);
    Run run = {0};
    vadmm_status status = vadmm_context_create(MPI_COMM_WORLD, &run.context);
    int exit_code = EXIT_FAILED;
    if (status == VADMM_OK) {
        run.team = &run.context->team;
        run.error = &run.context->error;
        perform(&run, argc, argv);
        exit_code = conclude(&run);
    } else {
        fprintf(stderr, "vadmm: cannot start: %s\n", vadmm_status_text(status));
    }
    archive_free(&run.refusal);
    arena_free(&run.arena);
    vadmm_options_destroy(run.options);
    vadmm_context_destroy(run.context);
    MPI_Finalize();
    return exit_code;
}
