// The inside of a context, for the rest of the API and for the program.
#ifndef VADMM_API_CONTEXT_H
#define VADMM_API_CONTEXT_H

#include "base/archive.h"
#include "base/team.h"
#include "io/dataset.h"
#include "vadmm/context.h"

// What the program knows about a fit and a library caller does not. All zero in the library.
typedef struct {
    const Dataset *dataset;                 // the files that the rows came from
    double read_seconds, read_wait_seconds; // on this rank: in all, and inside collectives
    double read_ended;                      // an MPI_Wtime
    int threads;                            // of OpenBLAS
    Keeper keeper;
    bool (*interrupted)(void); // polled between iterations
} ProgramHooks;

struct vadmm_context {
    Team team;
    Error error;
    vadmm_progress_callback progress;
    void *user;
    ProgramHooks program;
};

// Begins a public call: forgets the last failure and returns where to record the next.
Error *context_begin(vadmm_context *context);

#endif
