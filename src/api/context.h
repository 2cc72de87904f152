// The inside of a context, for the rest of the API and for the program.
#ifndef VADMM_API_CONTEXT_H
#define VADMM_API_CONTEXT_H

#include "base/archive.h"
#include "base/team.h"
#include "base/threads.h"
#include "io/checkpoint.h"
#include "vadmm/context.h"

struct vadmm_context {
    Team team;
    Error error;
    int core_share;
    int threads; // where the program has settled the count; otherwise 0
    vadmm_progress_callback progress;
    void *user;
    vadmm_interrupt_callback interrupt;
    void *interrupt_user;
    struct {
        char *path; // from malloc; NULL for none
        double interval;
        vadmm_resume_callback callback;
        void *user;
        Checkpoint *open; // during a fit
    } checkpoint;
};

// Begins a public call: forgets the last failure and returns where to record the next.
Error *context_begin(vadmm_context *context);

// Local. threads_begin with the count that was asked for, or the default for 0. A failure is left
// in the context's error, for the ranks to agree on.
void context_begin_threads(vadmm_context *context, int64_t asked, ThreadScope *scope);

#endif
