#include "io/relay.h"

#include "base/vector.h"

enum { PIECE_BYTES = 1 << 16, RELAY_TAG = 7 };

static void transfer(Team *team, bool sending, void *bytes, int64_t size, int peer) {
    int result = sending ? MPI_Send(bytes, (int)size, MPI_BYTE, peer, RELAY_TAG, team->comm)
                         : MPI_Recv(bytes, (int)size, MPI_BYTE, peer, RELAY_TAG, team->comm,
                                    MPI_STATUS_IGNORE);
    team->broken |= result != MPI_SUCCESS;
}

// A rank waits for its turn, or its pieces would pile up in the root's MPI buffers.
static void take_turn(Team *team, bool to_root, char *own, int64_t size) {
    char turn = 0;
    transfer(team, false, &turn, sizeof turn, TEAM_ROOT);
    transfer(team, true, &size, sizeof size, TEAM_ROOT);
    for (int64_t done = 0; done < size; done += PIECE_BYTES)
        transfer(team, to_root, own + done, min_count(PIECE_BYTES, size - done), TEAM_ROOT);
}

static void serve(Team *team, bool to_root, int rank, Relay relay) {
    char piece[PIECE_BYTES];
    char turn = 0;
    int64_t size = 0;
    transfer(team, true, &turn, sizeof turn, rank);
    transfer(team, false, &size, sizeof size, rank);
    for (int64_t done = 0; done < size; done += PIECE_BYTES) {
        int64_t length = min_count(PIECE_BYTES, size - done);
        if (!to_root)
            relay.handle(relay.context, piece, length);
        transfer(team, !to_root, piece, length, rank);
        if (to_root)
            relay.handle(relay.context, piece, length);
    }
}

static void relay_parts(Team *team, bool to_root, char *own, int64_t size, Relay relay) {
    if (!team_is_root(team)) {
        take_turn(team, to_root, own, size);
        return;
    }
    if (size > 0)
        relay.handle(relay.context, own, size);
    for (int rank = 1; rank < team->size; rank++)
        serve(team, to_root, rank, relay);
}

void relay_to_root(Team *team, const void *own, int64_t size, Relay sink) {
    relay_parts(team, true, (char *)own, size, sink);
}

void relay_from_root(Team *team, void *own, int64_t size, Relay source) {
    relay_parts(team, false, own, size, source);
}
