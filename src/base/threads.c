#include "base/threads.h"

#include <omp.h>
#include <pthread.h>
#include <time.h>

#include "base/blas_threads.h"
#include "base/team.h"
#include "base/vector.h"

// OpenMP's threads spin for milliseconds while they wait for one another, which is ruinous when
// other processes hold the cores, and a library cannot change that. So we keep account of the
// seconds that threads have saved. After a net loss the parts run one after another, for
// SOLO_FACTOR times as long as was lost.
static const double MOST_CREDIT = 0.02;
static const double SOLO_FACTOR = 20;
static const double LONGEST_SOLO = 1;

// Of the calling thread, like OpenMP's own pool.
static _Thread_local struct {
    int count;     // 0 outside a scope
    int startable; // so many threads beside this one are known to start
    double credit, solo_until;
} own;

static double seconds_on(clockid_t clock) {
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

// GCC's OpenMP hangs in the child of a fork that left its threads behind.
static void dismiss_pool(void) {
    if (own.startable > 0)
        omp_pause_resource_all(omp_pause_soft);
    own.startable = 0;
}

static void watch_forks(void) {
#ifndef KMP_VERSION_MAJOR
    pthread_atfork(dismiss_pool, NULL, NULL);
#else
    (void)dismiss_pool;
#endif
}

vadmm_status threads_begin(int count, ThreadScope *scope, Error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    *scope = (ThreadScope){true, own.count};
    if (own.count == 0)
        own.credit = MOST_CREDIT;
    own.count = count;
    blas_threads_suspend();
    return blas_threads_reserve(count, error);
}

void threads_end(ThreadScope *scope) {
    if (!scope->open)
        return;
    blas_threads_resume();
    own.count = scope->outer_count;
    *scope = (ThreadScope){0};
}

int threads_count(void) {
    return own.count > 1 ? own.count : 1;
}

int threads_for(double work, double least) {
    return work >= 2 * least ? (int)fmin(work / least, threads_count()) : 1;
}

static void *wait_at(void *gate) {
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

// OpenMP ends the process if it cannot start a thread, so they are tried first.
static int startable_threads(int wanted) {
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_t trials[MOST_THREADS];
    int missing = wanted - 1 - own.startable;
    int started = 0;
    if (missing <= 0)
        return wanted;
    pthread_mutex_lock(&gate);
    while (started < missing && pthread_create(&trials[started], NULL, wait_at, &gate) == 0)
        started++;
    pthread_mutex_unlock(&gate);
    for (int k = 0; k < started; k++)
        pthread_join(trials[k], NULL);
    // Near a limit, the trials may still count against it.
    own.startable += started == missing ? started : 0;
    return own.startable + 1;
}

// Returns the processor time of all the parts.
static double run_together(int threads, int parts, ThreadWork work, void *context) {
    double busy = 0;
#pragma omp parallel for num_threads(threads) schedule(static, 1) reduction(+ : busy)
    for (int part = 0; part < parts; part++) {
        double start = seconds_on(CLOCK_THREAD_CPUTIME_ID);
        work(context, part, parts);
        busy += seconds_on(CLOCK_THREAD_CPUTIME_ID) - start;
    }
    return busy;
}

static void settle_credit(double saved, double now) {
    own.credit = fmin(own.credit + saved, MOST_CREDIT);
    if (own.credit < 0) {
        own.solo_until = now + fmin(-SOLO_FACTOR * fmin(saved, own.credit), LONGEST_SOLO);
        own.credit = 0;
    }
}

// Every run has all the threads, idle or not: GCC's OpenMP ends those that a run leaves out.
void threads_run(int parts, ThreadWork work, void *context) {
    int count = own.count;
    double start = parts > 1 ? seconds_on(CLOCK_MONOTONIC) : 0;
    int threads = parts > 1 && count > 1 && start >= own.solo_until ? startable_threads(count) : 1;
    own.count = 1;
    if (threads > 1) {
        double busy = run_together(threads, parts, work, context);
        double end = seconds_on(CLOCK_MONOTONIC);
        settle_credit(busy - (end - start), end);
    } else {
        for (int part = 0; part < parts; part++)
            work(context, part, parts);
    }
    own.count = count;
}

bool threads_should_stop(SharedStop *stop, int part) {
    if (part == 0 && stop_is_requested(stop->test))
        stop->requested = true;
    return stop->requested;
}

Range threads_range(int64_t total, int64_t unit, int part, int parts) {
    int64_t units = (total + unit - 1) / unit;
    return (Range){min_count(total, unit * team_share(units, part, parts)),
                   min_count(total, unit * team_share(units, part + 1, parts))};
}
