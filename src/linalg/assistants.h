// While the root works alone, the other ranks can take part in its large Cholesky factorisations,
// through ScaLAPACK.
#ifndef VADMM_LINALG_ASSISTANTS_H
#define VADMM_LINALG_ASSISTANTS_H

#include "linalg/distributed_backend.h"

// Below this size the root takes a few hundredths of a second, which the messages would use up.
enum { LEAST_ASSISTED_SIZE = 2048 };

// Zeroed, they do nothing and send nothing.
typedef struct {
    Team *team;
    const Backend *backend;
    int64_t ranks; // that take part, with the root
    double *own;
    int64_t factorisations; // so far
} Assistants;

// Collective, for matrices of up to `size`. There are none where the root's threads would do as
// well. The caller checks the arena.
Assistants assistants_create(Team *team, int64_t size, Arena *arena);

// Collective, as a pair. The root returns from the first at once, and until the second its calls
// of cholesky_in_place are shared. The others stay in the first for that long.
void assistants_begin(Assistants *assistants);
void assistants_end(Assistants *assistants);

#endif
