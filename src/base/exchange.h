// Collectives whose messages differ in size from rank to rank, and a vote that does not block.
#ifndef VADMM_BASE_EXCHANGE_H
#define VADMM_BASE_EXCHANGE_H

#include "base/team.h"

typedef struct {
    void *items; // in the order of the ranks that they came from
    int64_t count;
} Received;

// Collective, like the next. Every rank gets the items of all. No rank may receive 2^31 or more.
vadmm_status team_all_gather(Team *team, const void *own, int64_t count, size_t item_size,
                             Arena *arena, Received *all, Error *error);

// `own` holds counts[r] items for each rank r in turn.
vadmm_status team_all_to_all(Team *team, const void *own, const int *counts, size_t item_size,
                             Arena *arena, Received *received, Error *error);

// The ranks' `from` in turn make one sequence, which is cut anew into their `to`. The totals must
// be equal. Only ranks whose parts overlap exchange a message.
vadmm_status team_shift(Team *team, const void *from, int64_t from_bytes, void *to,
                        int64_t to_bytes, Arena *arena, Error *error);

// Lets ranks that work apart tell one another to stop. It starts as {team}, and until
// team_poll_finish the team must run no other collective.
typedef struct {
    Team *team;
    bool pending, stop; // a vote is under way; some rank has asked to stop
    double posted_at;
    int votes[2];
    MPI_Request request;
} TeamPoll;

// Local and quick. Returns whether any rank is known to want a stop.
bool team_poll(TeamPoll *poll, bool wants_stop);

// For a rank whose work is done: waits a little for the others. False once all are done.
bool team_poll_finish(TeamPoll *poll, bool wants_stop);

#endif
