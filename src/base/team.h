// The ranks that work together, and their collectives. Counts are 64-bit and go to MPI in pieces
// that fit an int. Every function here is collective except team_is_root and team_share.
#ifndef VADMM_BASE_TEAM_H
#define VADMM_BASE_TEAM_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/double_double.h"
#include "base/error.h"

enum { TEAM_ROOT = 0 };

typedef struct {
    int64_t collectives;
    int64_t bytes;  // in this rank's buffers
    double seconds; // inside collectives, which is mostly waiting for other ranks
} Traffic;

typedef struct {
    MPI_Comm comm; // a duplicate of the caller's
    int rank, size;
    int64_t piece_bytes; // the most that one MPI call carries
    bool broken;         // an MPI call failed; team_agree reports it
    Traffic traffic;
} Team;

vadmm_status team_create(MPI_Comm comm, Team *team, Error *error);
// Accepts a zeroed team.
void team_destroy(Team *team);

static inline bool team_is_root(const Team *team) {
    return team->rank == TEAM_ROOT;
}

// The first of `total` items that part `part` of `parts` gets; part == parts gives the total.
int64_t team_share(int64_t total, int64_t part, int64_t parts);

// Gives every rank the failure of the lowest rank that has one. Call it after any work that can
// fail on one rank alone, before the next collective.
vadmm_status team_agree(Team *team, Error *error);

// team_agree on the state of an arena.
static inline vadmm_status team_check_memory(Team *team, const Arena *arena, Error *error) {
    vadmm_status own = arena_status(arena, error);
    vadmm_status agreed = team_agree(team, error);
    return agreed != VADMM_OK ? agreed : own;
}

// In place, with the same bits on every rank.
void team_sum(Team *team, double *values, int64_t count);
void team_max(Team *team, double *values, int64_t count);
void team_sum_precisely(Team *team, DoubleDouble *values, int64_t count);
void team_sum_counts(Team *team, int64_t *values, int64_t count);
void team_max_counts(Team *team, int64_t *values, int64_t count);
double team_total(Team *team, double value);
double team_largest(Team *team, double value);
bool team_any(Team *team, bool condition);

// The sum of `count` over the lower ranks.
int64_t team_count_before(Team *team, int64_t count);

// In place on the root; the other ranks' values are left alone.
void team_sum_to_root(Team *team, double *values, int64_t count);
void team_broadcast(Team *team, void *data, int64_t bytes, int sender);

// `all`, on the root alone, holds `count` values for each rank in turn.
void team_gather(Team *team, const double *own, int64_t count, double *all);
void team_scatter(Team *team, const double *all, int64_t count, double *own);

#endif
