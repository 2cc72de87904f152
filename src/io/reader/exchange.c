#include "io/reader/exchange.h"

#include "base/vector.h"

// A rank may receive a batch from every other, so batches shrink as ranks multiply.
enum { ROUND_ENTRIES = 1 << 17, SMALLEST_BATCH = 512 };

// Counts and offsets are in bytes, for each rank.
typedef struct {
    Entry *entries;
    int *counts, *offsets;
} Messages;

typedef struct {
    int64_t batch;
    Entry *found;
    int *owners;
    Messages out, in;
} Buffers;

static int owner_of(const Team *team, const int64_t *first_row, int64_t row) {
    int low = 0;
    for (int high = team->size; high - low > 1;) {
        int middle = low + (high - low) / 2;
        *(first_row[middle] <= row ? &low : &high) = middle;
    }
    return low;
}

static int set_offsets(const Team *team, Messages *messages) {
    int total = 0;
    for (int rank = 0; rank < team->size; rank++) {
        messages->offsets[rank] = total;
        total += messages->counts[rank];
    }
    return total;
}

// False if this rank has run out of entries.
static bool pack(const Team *team, const Exchange *exchange, Buffers *buffers) {
    Messages *out = &buffers->out;
    memset(out->counts, 0, (size_t)team->size * sizeof *out->counts);
    int64_t count = 0;
    for (; count < buffers->batch && exchange->produce(exchange->context, &buffers->found[count]);
         count++) {
        buffers->owners[count] = owner_of(team, exchange->first_row, buffers->found[count].row);
        out->counts[buffers->owners[count]] += (int)sizeof(Entry);
    }
    set_offsets(team, out);
    for (int64_t i = 0; i < count; i++) {
        int *offset = &out->offsets[buffers->owners[i]];
        out->entries[*offset / (int)sizeof(Entry)] = buffers->found[i];
        *offset += (int)sizeof(Entry);
    }
    set_offsets(team, out);
    return count == buffers->batch;
}

static void deliver(Team *team, const Exchange *exchange, Buffers *buffers) {
    Messages *out = &buffers->out;
    Messages *in = &buffers->in;
    team->broken |=
        MPI_Alltoall(out->counts, 1, MPI_INT, in->counts, 1, MPI_INT, team->comm) != MPI_SUCCESS;
    int count = set_offsets(team, in) / (int)sizeof(Entry);
    team->broken |= MPI_Alltoallv(out->entries, out->counts, out->offsets, MPI_BYTE, in->entries,
                                  in->counts, in->offsets, MPI_BYTE, team->comm) != MPI_SUCCESS;
    for (int i = 0; i < count && !team->broken; i++) {
        in->entries[i].row -= exchange->first_row[team->rank];
        exchange->consume(exchange->context, in->entries[i]);
    }
}

static Messages make_messages(Arena *arena, int64_t entries, int ranks) {
    return (Messages){ARENA_NEW(arena, Entry, entries), ARENA_NEW(arena, int, ranks),
                      ARENA_NEW(arena, int, ranks)};
}

vadmm_status exchange_entries(Reader *reader, const Exchange *exchange) {
    Team *team = reader->team;
    Arena arena = {0};
    int64_t batch = max_count(SMALLEST_BATCH, ROUND_ENTRIES / team->size);
    Buffers buffers = {batch, ARENA_NEW(&arena, Entry, batch), ARENA_NEW(&arena, int, batch),
                       make_messages(&arena, batch, team->size),
                       make_messages(&arena, batch * team->size, team->size)};
    vadmm_status status = team_check_memory(team, &arena, reader->error);
    for (bool more = status == VADMM_OK; more;) {
        more = team_any(team, pack(team, exchange, &buffers));
        deliver(team, exchange, &buffers);
    }
    arena_free(&arena);
    return reader_agree(reader, status);
}
