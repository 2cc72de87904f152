// The threads of a rank. Work is cut into a number of parts that follows from the thread count and
// the data alone, and the parts' sums are added in order. So a result does not depend on timing,
// nor on how many threads actually ran.
#ifndef VADMM_BASE_THREADS_H
#define VADMM_BASE_THREADS_H

#include <stdint.h>

#include "base/error.h"
#include "base/stop.h"

enum { MOST_THREADS = 256 };

// Starts as {0}.
typedef struct {
    bool open;
    int outer_count;
} ThreadScope;

// Until threads_end, the calling thread's work may use `count` threads, and each BLAS call runs on
// the thread that makes it. Scopes nest. End one also after a failure.
vadmm_status threads_begin(int count, ThreadScope *scope, Error *error);
void threads_end(ThreadScope *scope);

// 1 outside any scope, and inside a part.
int threads_count(void);

// How many parts some work is worth, if a part needs `least` of it to repay its thread.
int threads_for(double work, double least);

// A part must call neither MPI nor the user. Part 0 is the exception: the calling thread runs it.
typedef void (*ThreadWork)(void *context, int part, int parts);
void threads_run(int parts, ThreadWork work, void *context);

// A StopTest for parts: part 0 polls the real one, and the others see what it found.
typedef struct {
    StopTest test;
    _Atomic bool requested;
} SharedStop;
bool threads_should_stop(SharedStop *stop, int part);

typedef struct {
    int64_t first, end;
} Range;

// A part's share of `total` items, which begins at a multiple of `unit`.
Range threads_range(int64_t total, int64_t unit, int part, int parts);

#endif
