// The ranks that work together, and their collectives. Counts are 64-bit and go to MPI in pieces
// that fit an int. Every function here is collective except team_share and team_add_rows.
#ifndef VADMM_BASE_TEAM_H
#define VADMM_BASE_TEAM_H

#include "base/arena.h"
#include "base/team_state.h"

vadmm_status team_create(MPI_Comm comm, Team *team, Error *error);
// Accepts a zeroed team.
void team_destroy(Team *team);

// The first of `total` items that part `part` of `parts` gets; part == parts gives the total.
int64_t team_share(int64_t total, int64_t part, int64_t parts);

// Gives every rank the failure of the lowest rank that has one. Call it after any work that can
// fail on one rank alone, before the next collective.
vadmm_status team_agree(Team *team, Error *error);

// Between these two calls a team_check costs no collective. A rank that fails one returns at once,
// and its failure reaches the others inside their next collective. That one and all later ones
// leave their buffers as they are, so the others go on with their own values until their next
// check or agreement, which fails. Nothing lasting may be done there without a team_agree.
void team_defer(Team *team);
vadmm_status team_end_deferring(Team *team, Error *error);

// team_agree, unless the team defers.
vadmm_status team_check(Team *team, Error *error);

// team_check on the state of an arena.
static inline vadmm_status team_check_memory(Team *team, const Arena *arena, Error *error) {
    vadmm_status own = arena_status(arena, error);
    vadmm_status agreed = team_check(team, error);
    return agreed != VADMM_OK ? agreed : own;
}

// Must come between a team_check and any direct use of the communicator, and be true.
bool team_settle(Team *team);

// The same after a team_check_memory, whose failure it returns.
static inline vadmm_status team_settle_memory(Team *team, const Arena *arena, Error *error) {
    TRY(team_check_memory(team, arena, error));
    return team_settle(team) ? VADMM_OK : team_check(team, error);
}

// Several reductions, in one collective if they are short: TEAM_REDUCE(team, {TEAM_SUM, a, 2},
// ...).
void team_reduce(Team *team, const TeamTerms *terms, int count);
#define TEAM_REDUCE(team, ...)                                                                     \
    team_reduce(team, (TeamTerms[]){__VA_ARGS__},                                                  \
                sizeof((TeamTerms[]){__VA_ARGS__}) / sizeof(TeamTerms))

// In place, with the same bits on every rank.
void team_sum(Team *team, double *values, int64_t count);
void team_max(Team *team, double *values, int64_t count);
void team_sum_precisely(Team *team, DoubleDouble *values, int64_t count);
void team_sum_counts(Team *team, int64_t *values, int64_t count);
void team_max_counts(Team *team, int64_t *values, int64_t count);
double team_total(Team *team, double value);
double team_largest(Team *team, double value);
bool team_any(Team *team, bool condition);

// The seconds that a short reduction takes: the least of a few trials, on the slowest rank.
double team_measure_latency(Team *team);

// The sum of `count` over the lower ranks.
int64_t team_count_before(Team *team, int64_t count);

// In place on the root; the other ranks' values are left alone.
void team_sum_to_root(Team *team, double *values, int64_t count);
void team_broadcast(Team *team, void *data, int64_t bytes, int sender);

// `all`, on the root alone, holds `count` values for each rank in turn.
void team_gather(Team *team, const double *own, int64_t count, double *all);
void team_scatter(Team *team, const double *all, int64_t count, double *own);

// Every rank has filled its own slot of `all`, and gets the others'. A slot is under 2 GB.
void team_share_slots(Team *team, void *all, int64_t slot_bytes);

// Adds `count` values of each rank's slot into the first slot, with the bits of a team_sum of up to
// TEAM_SHORT_SUM values.
enum { TEAM_SHORT_SUM = 2048 };
void team_add_rows(const Team *team, int64_t stride, int64_t count, double *rows);

#endif
