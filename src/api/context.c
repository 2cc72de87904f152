#include "api/context.h"

#include <stdlib.h>
#include <string.h>

#include "base/cores.h"

static bool mpi_is_running(void) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    return started && !ended;
}

vadmm_status vadmm_context_create(MPI_Comm comm, vadmm_context **context) {
    if (context)
        *context = NULL;
    if (!mpi_is_running() || comm == MPI_COMM_NULL)
        return VADMM_ERROR_USAGE;
    Team team;
    Error error = {0};
    TRY(team_create(comm, &team, &error));
    vadmm_context *created = context ? calloc(1, sizeof *created) : NULL;
    if (!created)
        error.status = context ? VADMM_ERROR_MEMORY : VADMM_ERROR_USAGE;
    if (team_agree(&team, &error) != VADMM_OK || !created) {
        free(created);
        team_destroy(&team);
        return error.status;
    }
    created->team = team;
    created->core_share = cores_share(&created->team, true);
    *context = created;
    return VADMM_OK;
}

void vadmm_context_destroy(vadmm_context *context) {
    // A C++ destructor may run after MPI_Finalize, which has freed the communicator already.
    if (context && mpi_is_running())
        team_destroy(&context->team);
    if (context)
        free(context->checkpoint.path);
    free(context);
}

Error *context_begin(vadmm_context *context) {
    context->error.status = VADMM_OK;
    context->error.message[0] = '\0';
    return &context->error;
}

void context_begin_threads(vadmm_context *context, int64_t asked, ThreadScope *scope) {
    int count = asked > 0              ? (int)asked
                : context->threads > 0 ? context->threads
                                       : cores_default_threads(context->core_share);
    threads_begin(count, scope, &context->error);
}

const char *vadmm_context_message(const vadmm_context *context) {
    return context ? context->error.message : "there is no context";
}

void vadmm_context_set_progress(vadmm_context *context, vadmm_progress_callback callback,
                                void *user) {
    if (!context)
        return;
    context->progress = callback;
    context->user = user;
}

void vadmm_context_set_interrupt(vadmm_context *context, vadmm_interrupt_callback callback,
                                 void *user) {
    if (!context)
        return;
    context->interrupt = callback;
    context->interrupt_user = user;
}

vadmm_status vadmm_context_set_checkpoint(vadmm_context *context, const char *path, double interval,
                                          vadmm_resume_callback callback, void *user) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    char *copy = path ? strdup(path) : NULL;
    if (team_any(&context->team, path) && !path)
        error_record(error, VADMM_ERROR_USAGE,
                     "rank %d has no checkpoint, and others have one; give all the same path",
                     context->team.rank);
    if (path && !(interval >= 0))
        error_record(error, VADMM_ERROR_USAGE,
                     "the checkpoint's interval is %g; give seconds, from 0", interval);
    if (path && !copy)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory for the checkpoint's path");
    if (team_agree(&context->team, error) != VADMM_OK) {
        free(copy);
        return error->status;
    }
    free(context->checkpoint.path);
    context->checkpoint.path = copy;
    context->checkpoint.interval = interval;
    context->checkpoint.callback = callback;
    context->checkpoint.user = user;
    return VADMM_OK;
}

void vadmm_context_log(vadmm_context *context, const char *text, int64_t size) {
    if (context && context->checkpoint.open && team_is_root(&context->team) && text && size > 0)
        archive_bytes(&context->checkpoint.open->log, (char *)text, size);
}

const char *vadmm_status_text(vadmm_status status) {
#define STATUS_CASE(name, value, text)                                                             \
    case name:                                                                                     \
        return text;
    switch (status) { VADMM_STATUS_LIST(STATUS_CASE) }
#undef STATUS_CASE
    return "unknown status";
}

const char *vadmm_version(void) {
    return VADMM_VERSION_TEXT;
}
