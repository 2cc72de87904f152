// OpenBLAS's share in threading. Its settings belong to the whole process.
#ifndef VADMM_BASE_BLAS_THREADS_H
#define VADMM_BASE_BLAS_THREADS_H

#include "base/error.h"

// Keeps OpenBLAS to the calling thread, until every suspension, by any thread, has been resumed.
// Its own threads would compete with ours, and their number would change the last bits.
void blas_threads_suspend(void);
void blas_threads_resume(void);

// OpenBLAS maps a buffer for each thread that calls it, and tries for ever if it cannot. Under a
// limit on the address space this maps them now, or fails.
vadmm_status blas_threads_reserve(int threads, Error *error);

// How many threads, at least 1, leave most of such a limit to the data.
int blas_threads_affordable(void);

#endif
