#include "base/blas_threads.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/vector.h"

// OpenBLAS's pool of buffers, which some builds do not export.
void *blas_memory_alloc(int position) __attribute__((weak));
void blas_memory_free(void *buffer) __attribute__((weak));

// BUFFER_SIZE on x86-64, and a little for alignment.
static const int64_t BUFFER_BYTES = INT64_C(129) << 20;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int suspensions, former_threads, reserved_buffers;

// An OpenBLAS that is built on OpenMP sets OpenMP's count too.
static void set_blas_threads(int count) {
    int openmp_threads = omp_get_max_threads();
    openblas_set_num_threads(count);
    omp_set_num_threads(openmp_threads);
}

// Such an OpenBLAS also follows the OpenMP count of the thread that calls it.
static void follow_suspensions(int step) {
    static _Thread_local int depth, former_openmp_threads;
    if (step > 0 && depth == 0)
        former_openmp_threads = omp_get_max_threads();
    depth += step;
    if (openblas_get_parallel() == OPENBLAS_OPENMP)
        omp_set_num_threads(depth > 0 ? 1 : former_openmp_threads);
}

void blas_threads_suspend(void) {
    pthread_mutex_lock(&lock);
    if (suspensions++ == 0 && (former_threads = openblas_get_num_threads()) > 1)
        set_blas_threads(1);
    pthread_mutex_unlock(&lock);
    follow_suspensions(1);
}

void blas_threads_resume(void) {
    follow_suspensions(-1);
    pthread_mutex_lock(&lock);
    if (--suspensions == 0 && former_threads > 1)
        set_blas_threads(former_threads);
    pthread_mutex_unlock(&lock);
}

static double address_limit(void) {
    struct rlimit space;
    bool limited = getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY;
    return limited ? (double)space.rlim_cur : INFINITY;
}

static bool can_map(int64_t bytes) {
    void *trial =
        mmap(NULL, (size_t)bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, (size_t)bytes) == 0;
}

// Holds that many at once. A buffer that is freed stays mapped.
static void map_buffers(int count) {
    void *buffer = count > 0 ? blas_memory_alloc(0) : NULL;
    if (!buffer)
        return;
    map_buffers(count - 1);
    blas_memory_free(buffer);
}

static bool reserve_buffers(int count) {
    if (count <= reserved_buffers)
        return true;
    if (!can_map((count - reserved_buffers) * BUFFER_BYTES))
        return false;
    if (!blas_memory_alloc || !blas_memory_free)
        return true;
    map_buffers(count);
    reserved_buffers = count;
    return true;
}

vadmm_status blas_threads_reserve(int threads, Error *error) {
    double limit = address_limit();
    pthread_mutex_lock(&lock);
    bool reserved = isinf(limit) || reserve_buffers(threads);
    pthread_mutex_unlock(&lock);
    if (reserved)
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_MEMORY,
                "out of memory: OpenBLAS needs %.0f MB of address space, and the limit of %.0f MB "
                "leaves less; raise `ulimit -v`%s",
                threads * (double)BUFFER_BYTES / 1e6, limit / 1e6,
                threads > 1 ? ", or lower --threads" : "");
}

// A thread also takes a stack and a heap of its own, which about double its buffer.
int blas_threads_affordable(void) {
    return (int)clamp(address_limit() / 8 / (2 * (double)BUFFER_BYTES), 1, INT32_MAX);
}
