/* The context: the ranks that work together, the last message, and the progress callback.
 *
 * A collective call must be made by every rank of the context, and returns the same status and
 * message on all of them. A local call involves no other rank. A context serves one thread at a
 * time. A fit starts threads of its own, which use neither MPI nor callbacks, and until it returns
 * OpenBLAS has one thread in the whole process. */
#ifndef VADMM_CONTEXT_H
#define VADMM_CONTEXT_H

#include <mpi.h>
#include <stdint.h>

#include "vadmm/status.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vadmm_context vadmm_context;

/* One iteration; NaN where a value is unknown. Later versions add fields at the end. */
typedef struct {
    int64_t iteration;                  /* from 1, for each lambda */
    int64_t lambda_index, lambda_count; /* the index counts from 0 */
    int64_t fold, folds;                /* fold 0 is the whole data */
    double lambda, objective;
    double gap; /* an estimate: only the gap of a finished model is proved */
    double primal_residual, dual_residual, rho;
    double eps_x, eps_z; /* errors of the two subproblems */
    int64_t working_columns, nonzeros;
    double seconds;
} vadmm_progress;

/* Called after each iteration. Anything but 0, on any rank, stops the solve on all. Where the ranks
 * share out the folds of small data, the calls come in batches, after every eight lambdas. */
typedef int (*vadmm_progress_callback)(void *user, const vadmm_progress *progress);

/* Collective, between MPI_Init and MPI_Finalize. Duplicates the communicator. */
VADMM_API vadmm_status vadmm_context_create(MPI_Comm comm, vadmm_context **context);

/* Collective. Accepts NULL. */
VADMM_API void vadmm_context_destroy(vadmm_context *context);

/* Local. Why the last call that returned a status failed; "" if it did not. */
VADMM_API const char *vadmm_context_message(const vadmm_context *context);

/* Local. Ranks may set different callbacks, or NULL for none. */
VADMM_API void vadmm_context_set_progress(vadmm_context *context, vadmm_progress_callback callback,
                                          void *user);

/* Local. Polled during long steps, so it must be quick. Anything but 0, on any rank, stops the
 * solve on all within about a second. NULL removes it. */
typedef int (*vadmm_interrupt_callback)(void *user);
VADMM_API void vadmm_context_set_interrupt(vadmm_context *context,
                                           vadmm_interrupt_callback callback, void *user);

/* Called before the first iteration of a fit that has a checkpoint. `ranks` is how many saved the
 * state that it goes on from, or 0 for a fresh start. On rank 0, `log` is the text that had been
 * logged by then; it has no closing zero. */
typedef void (*vadmm_resume_callback)(void *user, int ranks, const char *log, int64_t log_size);

/* Collective. vadmm_fit and vadmm_path then resume from this file if it exists, and save their
 * state to it every `interval` seconds and when they stop early. A file of other rows or options is
 * refused. A NULL path ends this. The callback may be NULL. */
VADMM_API vadmm_status vadmm_context_set_checkpoint(vadmm_context *context, const char *path,
                                                    double interval, vadmm_resume_callback callback,
                                                    void *user);

/* Local, for a progress callback. Adds text, such as a row of a trace, to what the checkpoint
 * keeps. It does nothing without a checkpoint, or on another rank than 0. */
VADMM_API void vadmm_context_log(vadmm_context *context, const char *text, int64_t size);

/* Local, and need no MPI. */
VADMM_API const char *vadmm_status_text(vadmm_status status);
VADMM_API const char *vadmm_version(void);

#ifdef __cplusplus
}
#endif

#endif
