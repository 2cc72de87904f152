// Moves each rank's bytes to or from the root in rank order, a piece at a time, so that the root
// never holds another rank's whole part. Both calls are collective.
#ifndef VADMM_IO_RELAY_H
#define VADMM_IO_RELAY_H

#include "base/team.h"

// Takes or fills one piece, on the root. It keeps its own failures, for the caller to agree on.
typedef struct {
    void (*handle)(void *context, void *piece, int64_t size);
    void *context;
} Relay;

void relay_to_root(Team *team, const void *own, int64_t size, Relay sink);

// Each rank has room for, and gets, the `size` bytes that it asks for.
void relay_from_root(Team *team, void *own, int64_t size, Relay source);

#endif
