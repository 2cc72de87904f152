#include "api/context.h"

#include <stdlib.h>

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
    *context = created;
    return VADMM_OK;
}

void vadmm_context_destroy(vadmm_context *context) {
    // A C++ destructor may run after MPI_Finalize, which has freed the communicator already.
    if (context && mpi_is_running())
        team_destroy(&context->team);
    free(context);
}

Error *context_begin(vadmm_context *context) {
    context->error.status = VADMM_OK;
    context->error.message[0] = '\0';
    return &context->error;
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
