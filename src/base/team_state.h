// The types of team.h.
#ifndef VADMM_BASE_TEAM_STATE_H
#define VADMM_BASE_TEAM_STATE_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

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
    double latency; // seconds that the plan is to allow for a collective; 0 unless the user asks
    bool defers;    // see team_defer
    bool unsettled; // some rank may have failed a check, and be waiting to say so
    Error failure;  // what it said; collectives do nothing from then on
} Team;

typedef enum {
    TEAM_SUM, // of doubles, like the next
    TEAM_MAX,
    TEAM_SUM_PRECISELY, // of DoubleDouble
    TEAM_SUM_COUNTS,    // of int64_t, like the next
    TEAM_MAX_COUNTS,
} TeamOperation;

typedef struct {
    TeamOperation operation;
    void *values;
    int64_t count;
} TeamTerms;

static inline bool team_is_root(const Team *team) {
    return team->rank == TEAM_ROOT;
}

static inline bool team_has_failed(const Team *team) {
    return team->failure.status != VADMM_OK;
}

#endif
