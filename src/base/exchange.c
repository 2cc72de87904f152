#include "base/exchange.h"

#include <limits.h>

enum { VOTE_STOP, VOTE_BUSY };
static const double POLL_SECONDS = 0.02;

typedef struct {
    int *counts, *offsets;
} Layout;

static Layout take_layout(const Team *team, Arena *arena) {
    return (Layout){ARENA_NEW(arena, int, team->size), ARENA_NEW(arena, int, team->size)};
}

static int64_t set_offsets(const Team *team, const int *counts, int *offsets) {
    int64_t total = 0;
    for (int rank = 0; rank < team->size; rank++) {
        offsets[rank] = total < INT_MAX ? (int)total : 0;
        total += counts[rank];
    }
    return total;
}

static vadmm_status make_room(Team *team, const Layout *in, size_t item_size, Arena *arena,
                              Received *received, Error *error) {
    received->count = set_offsets(team, in->counts, in->offsets);
    if (received->count >= INT_MAX)
        error_record(error, VADMM_ERROR_MEMORY,
                     "a rank would receive 2^31 values at once; use fewer groups or more ranks");
    else
        received->items = arena_take(arena, received->count, item_size);
    return team_check_memory(team, arena, error);
}

static MPI_Datatype item_type(size_t item_size) {
    MPI_Datatype type;
    MPI_Type_contiguous((int)item_size, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    return type;
}

static void account(Team *team, int result, double start) {
    team->broken |= result != MPI_SUCCESS;
    team->traffic.collectives++;
    team->traffic.seconds += MPI_Wtime() - start;
}

vadmm_status team_all_gather(Team *team, const void *own, int64_t count, size_t item_size,
                             Arena *arena, Received *all, Error *error) {
    Layout in = take_layout(team, arena);
    TRY(team_check_memory(team, arena, error));
    int items = count < INT_MAX ? (int)count : INT_MAX;
    double start = MPI_Wtime();
    account(team, MPI_Allgather(&items, 1, MPI_INT, in.counts, 1, MPI_INT, team->comm), start);
    TRY(make_room(team, &in, item_size, arena, all, error));
    MPI_Datatype type = item_type(item_size);
    start = MPI_Wtime();
    account(team,
            MPI_Allgatherv(own, items, type, all->items, in.counts, in.offsets, type, team->comm),
            start);
    MPI_Type_free(&type);
    return VADMM_OK;
}

vadmm_status team_all_to_all(Team *team, const void *own, const int *counts, size_t item_size,
                             Arena *arena, Received *received, Error *error) {
    Layout in = take_layout(team, arena);
    int *offsets = ARENA_NEW(arena, int, team->size);
    TRY(team_check_memory(team, arena, error));
    set_offsets(team, counts, offsets);
    double start = MPI_Wtime();
    account(team, MPI_Alltoall(counts, 1, MPI_INT, in.counts, 1, MPI_INT, team->comm), start);
    TRY(make_room(team, &in, item_size, arena, received, error));
    MPI_Datatype type = item_type(item_size);
    start = MPI_Wtime();
    account(team,
            MPI_Alltoallv(own, counts, offsets, type, received->items, in.counts, in.offsets, type,
                          team->comm),
            start);
    MPI_Type_free(&type);
    return VADMM_OK;
}

// The analyser cannot follow a request from one call to the next.
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)
static void post_vote(TeamPoll *poll, bool wants_stop, bool busy) {
    poll->votes[VOTE_STOP] = wants_stop;
    poll->votes[VOTE_BUSY] = busy;
    poll->pending = MPI_Iallreduce(MPI_IN_PLACE, poll->votes, 2, MPI_INT, MPI_MAX, poll->team->comm,
                                   &poll->request) == MPI_SUCCESS;
    poll->team->broken |= !poll->pending;
}

static void test_vote(TeamPoll *poll) {
    int done = 0;
    poll->team->broken |= MPI_Test(&poll->request, &done, MPI_STATUS_IGNORE) != MPI_SUCCESS;
    poll->pending = !done;
    poll->stop |= done && poll->votes[VOTE_STOP];
}

bool team_poll(TeamPoll *poll, bool wants_stop) {
    double now = MPI_Wtime();
    if (now - poll->posted_at >= POLL_SECONDS) {
        poll->posted_at = now;
        if (poll->pending)
            test_vote(poll);
        if (!poll->pending)
            post_vote(poll, wants_stop, true);
    }
    return poll->stop || wants_stop;
}

bool team_poll_finish(TeamPoll *poll, bool wants_stop) {
    double start = MPI_Wtime();
    if (!poll->pending)
        post_vote(poll, wants_stop, false);
    if (poll->pending)
        poll->team->broken |= MPI_Wait(&poll->request, MPI_STATUS_IGNORE) != MPI_SUCCESS;
    poll->pending = false;
    poll->stop |= poll->votes[VOTE_STOP];
    poll->team->traffic.seconds += MPI_Wtime() - start;
    return poll->votes[VOTE_BUSY] && !poll->team->broken;
}
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
