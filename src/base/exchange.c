#include "base/exchange.h"

#include <limits.h>

#include "base/vector.h"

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
    return team_settle_memory(team, arena, error);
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
    TRY(team_settle_memory(team, arena, error));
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
    TRY(team_settle_memory(team, arena, error));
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
enum { SHIFT_TAG = 4 };

// One side of team_shift: `ends` says where each rank's part of the sequence ends.
typedef struct {
    const int64_t *ends;
    char *own;
} Side;

// Posts a message for each piece of this rank's part that lies in another's part on the other side.
// Without `requests` it sends them.
static int post_overlaps(Team *team, Side side, const int64_t *other_ends, MPI_Request *requests) {
    int64_t first = team->rank > 0 ? side.ends[team->rank - 1] : 0;
    int posted = 0;
    int peer = 0;
    for (int64_t at = first, bytes = 0; at < side.ends[team->rank]; at += bytes) {
        while (other_ends[peer] <= at)
            peer++;
        bytes =
            min_count(min_count(side.ends[team->rank], other_ends[peer]) - at, team->piece_bytes);
        char *piece = side.own + (at - first);
        if (peer == team->rank)
            continue;
        int result = requests ? MPI_Irecv(piece, (int)bytes, MPI_BYTE, peer, SHIFT_TAG, team->comm,
                                          &requests[posted++])
                              : MPI_Send(piece, (int)bytes, MPI_BYTE, peer, SHIFT_TAG, team->comm);
        team->broken |= result != MPI_SUCCESS;
    }
    return posted;
}

static void keep_overlap(const Team *team, Side from, Side to) {
    int64_t from_first = team->rank > 0 ? from.ends[team->rank - 1] : 0;
    int64_t to_first = team->rank > 0 ? to.ends[team->rank - 1] : 0;
    int64_t first = max_count(from_first, to_first);
    int64_t bytes = min_count(from.ends[team->rank], to.ends[team->rank]) - first;
    if (bytes > 0)
        memcpy(to.own + (first - to_first), from.own + (first - from_first), (size_t)bytes);
}

vadmm_status team_shift(Team *team, const void *from, int64_t from_bytes, void *to,
                        int64_t to_bytes, Arena *arena, Error *error) {
    int64_t *from_ends = ARENA_NEW(arena, int64_t, 2 * (int64_t)team->size);
    MPI_Request *requests =
        ARENA_NEW(arena, MPI_Request, team->size + to_bytes / team->piece_bytes);
    TRY(team_settle_memory(team, arena, error));
    int64_t *to_ends = from_ends + team->size;
    from_ends[team->rank] = from_bytes;
    to_ends[team->rank] = to_bytes;
    team_sum_counts(team, from_ends, 2 * (int64_t)team->size);
    for (int rank = 1; rank < team->size; rank++) {
        from_ends[rank] += from_ends[rank - 1];
        to_ends[rank] += to_ends[rank - 1];
    }
    double start = MPI_Wtime();
    Side sender = {from_ends, (char *)from};
    Side receiver = {to_ends, to};
    int posted = post_overlaps(team, receiver, from_ends, requests);
    post_overlaps(team, sender, to_ends, NULL);
    keep_overlap(team, sender, receiver);
    for (int k = 0; k < posted; k++)
        team->broken |= MPI_Wait(&requests[k], MPI_STATUS_IGNORE) != MPI_SUCCESS;
    account(team, MPI_SUCCESS, start);
    return team_check(team, error);
}

static void post_vote(TeamPoll *poll, bool wants_stop, bool busy) {
    bool failed = !team_settle(poll->team);
    poll->stop |= failed;
    poll->votes[VOTE_STOP] = wants_stop;
    poll->votes[VOTE_BUSY] = busy && !failed;
    if (failed)
        return;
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
