// How long work asks whether it should end early.
#ifndef VADMM_BASE_STOP_H
#define VADMM_BASE_STOP_H

#include <stdbool.h>

// Polled on one rank alone. Once true it stays so. {0} never stops.
typedef struct {
    bool (*requested)(void *context);
    void *context;
} StopTest;

static inline bool stop_is_requested(StopTest stop) {
    return stop.requested && stop.requested(stop.context);
}

#endif
