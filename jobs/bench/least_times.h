// Takes the simulating machine's disturbances out of a simulated time. A fit repeats bit for bit,
// so the work between two MPI calls is the same in each repetition, and is charged the least
// processor time that it has taken so far. SimGrid must be told not to time computing itself.
#ifndef VADMM_BENCH_LEAST_TIMES_H
#define VADMM_BENCH_LEAST_TIMES_H

#include <stdbool.h>

// Around each repetition, on every rank. The end is false if it did not repeat the first one's
// calls.
void least_times_begin(void);
bool least_times_end(void);

#endif
