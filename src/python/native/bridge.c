// What the Python package cannot do through ctypes alone: handle an MPI_Comm, whose type differs
// between MPIs, and keep the library's frequent callbacks from taking the GIL each time.
// It needs no Python headers, so one build serves every version of Python.
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#include "vadmm/study.h"

// Taking the GIL from a busy thread costs its switch interval, 5 ms.
static const double SECONDS_BETWEEN_TICKS = 0.1;

// Given the latest iteration, or NULL before the first. Anything but 0 stops the solve.
typedef int (*Tick)(const vadmm_progress *progress);

typedef struct {
    Tick tick;
    double next_tick;
    bool stopped;
    vadmm_progress latest;
} Watch;

static double seconds_now(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int poll_python(void *user) {
    Watch *watch = user;
    if (!watch->stopped && seconds_now() >= watch->next_tick) {
        watch->stopped = watch->tick(watch->latest.iteration > 0 ? &watch->latest : NULL) != 0;
        watch->next_tick = seconds_now() + SECONDS_BETWEEN_TICKS;
    }
    return watch->stopped;
}

static int follow(void *user, const vadmm_progress *progress) {
    Watch *watch = user;
    if (watch->latest.iteration == 0)
        watch->next_tick = 0;
    watch->latest = *progress;
    return poll_python(watch);
}

static void set_watch(vadmm_context *context, Watch *watch) {
    vadmm_context_set_progress(context, watch ? follow : NULL, watch);
    vadmm_context_set_interrupt(context, watch ? poll_python : NULL, watch);
}

VADMM_API vadmm_status vadmm_python_fit(vadmm_context *context, const vadmm_data *data,
                                        const vadmm_options *options, Tick tick,
                                        vadmm_model **model) {
    Watch watch = {.tick = tick};
    set_watch(context, &watch);
    vadmm_status status = vadmm_fit_data(context, data, options, model);
    set_watch(context, NULL);
    return status;
}

VADMM_API vadmm_status vadmm_python_verify(vadmm_context *context, const vadmm_data *data,
                                           const vadmm_options *options, Tick tick,
                                           vadmm_study **study) {
    Watch watch = {.tick = tick};
    set_watch(context, &watch);
    vadmm_status status = vadmm_verify_data(context, data, options, study);
    set_watch(context, NULL);
    return status;
}

// `communicator` is a Fortran handle, which is an integer in every MPI.
VADMM_API vadmm_status vadmm_python_context(int64_t communicator, vadmm_context **context) {
    return vadmm_context_create(MPI_Comm_f2c((MPI_Fint)communicator), context);
}

// Whether the running MPI whose MPI_COMM_WORLD is this handle is the one that we are linked to.
// Another kind has another handle, and another copy of ours has not been started.
VADMM_API int vadmm_python_shares_mpi(uintptr_t world) {
    int started = 0;
    return world == (uintptr_t)MPI_COMM_WORLD && MPI_Initialized(&started) == MPI_SUCCESS &&
           started;
}

#define QUOTED(text) #text
#define VERSION(major, minor) QUOTED(major) "." QUOTED(minor)

VADMM_API const char *vadmm_python_mpi_name(void) {
#if defined(OPEN_MPI)
    return "Open MPI " VERSION(OMPI_MAJOR_VERSION, OMPI_MINOR_VERSION);
#elif defined(MPICH_VERSION)
    return "MPICH " MPICH_VERSION;
#else
    return "an MPI of standard " VERSION(MPI_VERSION, MPI_SUBVERSION);
#endif
}
