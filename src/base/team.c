#include "base/team.h"

#include <string.h>

#include "base/reduction.h"
#include "base/vector.h"

static const int64_t PIECE_BYTES = INT64_C(1) << 30;

vadmm_status team_create(MPI_Comm comm, Team *team, Error *error) {
    *team = (Team){.piece_bytes = PIECE_BYTES};
    if (MPI_Comm_dup(comm, &team->comm) != MPI_SUCCESS)
        return FAIL(error, VADMM_ERROR_MPI, "the communicator cannot be duplicated");
    MPI_Comm_set_errhandler(team->comm, MPI_ERRORS_RETURN);
    MPI_Comm_rank(team->comm, &team->rank);
    MPI_Comm_size(team->comm, &team->size);
    return VADMM_OK;
}

void team_destroy(Team *team) {
    if (team->size > 0)
        MPI_Comm_free(&team->comm);
    *team = (Team){0};
}

int64_t team_share(int64_t total, int64_t part, int64_t parts) {
    return total / parts * part + total % parts * part / parts;
}

static void account(Team *team, int result, int64_t bytes, double start) {
    team->broken |= result != MPI_SUCCESS;
    team->traffic.collectives++;
    team->traffic.bytes += bytes;
    team->traffic.seconds += MPI_Wtime() - start;
}

// A signal is the rank of a failed team_check, or the size plus the rank of a failed team_agree.
static void share_failure(Team *team, int64_t signal, Error *error) {
    double start = MPI_Wtime();
    int result = MPI_Bcast(error, sizeof *error, MPI_BYTE, (int)(signal % team->size), team->comm);
    account(team, result, sizeof *error, start);
    if (signal < team->size)
        team->failure = *error;
}

static int64_t reduce_few(Team *team, const TeamTerms *terms, int count, int64_t signal) {
    double start = MPI_Wtime();
    signal = reduction_by_doubling(team, terms, count, signal);
    account(team, MPI_SUCCESS, 8 * reduction_words(terms, count), start);
    team->unsettled = false;
    return signal;
}

static void reduce_and_listen(Team *team, const TeamTerms *terms, int count) {
    int64_t signal = team_has_failed(team) ? NO_SIGNAL : reduce_few(team, terms, count, NO_SIGNAL);
    if (signal != NO_SIGNAL)
        share_failure(team, signal, &team->failure);
}

static vadmm_status agree(Team *team, bool checking, Error *error) {
    if (team_has_failed(team)) {
        *error = team->failure;
        return error->status;
    }
    if (team->broken)
        error_record(error, VADMM_ERROR_MPI, "an MPI call failed on rank %d", team->rank);
    if (checking && error->status == VADMM_OK) {
        team->unsettled = true;
        return VADMM_OK;
    }
    int64_t own = error->status == VADMM_OK ? NO_SIGNAL : team->rank + (checking ? 0 : team->size);
    int64_t signal = reduce_few(team, NULL, 0, own);
    if (signal != NO_SIGNAL)
        share_failure(team, signal, error);
    return error->status;
}

vadmm_status team_agree(Team *team, Error *error) {
    return agree(team, false, error);
}

vadmm_status team_check(Team *team, Error *error) {
    return agree(team, team->defers, error);
}

void team_defer(Team *team) {
    team->defers = true;
}

vadmm_status team_end_deferring(Team *team, Error *error) {
    team_agree(team, error);
    team->defers = false;
    team->failure.status = VADMM_OK;
    return error->status;
}

bool team_settle(Team *team) {
    if (team->unsettled)
        reduce_and_listen(team, NULL, 0);
    return !team_has_failed(team);
}

static void reduce_in_pieces(Team *team, const TeamTerms *terms) {
    int64_t item_size = 8 * reduction_words(&(TeamTerms){terms->operation, .count = 1}, 1);
    int64_t most = team->piece_bytes / item_size;
    for (int64_t done = 0; done < terms->count; done += most) {
        TeamTerms piece = {terms->operation, (char *)terms->values + done * item_size,
                           min_count(most, terms->count - done)};
        if (reduction_words(&piece, 1) <= REDUCTION_WORDS) {
            reduce_and_listen(team, &piece, 1);
        } else if (team_settle(team)) {
            double start = MPI_Wtime();
            reduction_of_many(team, &piece);
            account(team, MPI_SUCCESS, piece.count * item_size, start);
        }
    }
}

void team_reduce(Team *team, const TeamTerms *terms, int count) {
    int64_t most = min_count(REDUCTION_WORDS, team->piece_bytes / 8);
    for (int taken = 0; count > 0; terms += taken, count -= taken) {
        taken = 1;
        while (taken < count && reduction_words(terms, taken + 1) <= most)
            taken++;
        if (taken == 1)
            reduce_in_pieces(team, terms);
        else
            reduce_and_listen(team, terms, taken);
    }
}

void team_sum(Team *team, double *values, int64_t count) {
    TEAM_REDUCE(team, {TEAM_SUM, values, count});
}

void team_max(Team *team, double *values, int64_t count) {
    TEAM_REDUCE(team, {TEAM_MAX, values, count});
}

void team_sum_precisely(Team *team, DoubleDouble *values, int64_t count) {
    TEAM_REDUCE(team, {TEAM_SUM_PRECISELY, values, count});
}

void team_sum_counts(Team *team, int64_t *values, int64_t count) {
    TEAM_REDUCE(team, {TEAM_SUM_COUNTS, values, count});
}

void team_max_counts(Team *team, int64_t *values, int64_t count) {
    TEAM_REDUCE(team, {TEAM_MAX_COUNTS, values, count});
}

double team_total(Team *team, double value) {
    team_sum(team, &value, 1);
    return value;
}

double team_largest(Team *team, double value) {
    team_max(team, &value, 1);
    return value;
}

bool team_any(Team *team, bool condition) {
    return team_largest(team, condition) > 0;
}

// Two in a row are timed, since a rank that comes late to one does not wait in it.
double team_measure_latency(Team *team) {
    double least = INFINITY;
    for (int trial = 0; trial < 3; trial++) {
        double start = MPI_Wtime();
        team_total(team, team_total(team, 0));
        least = fmin(least, (MPI_Wtime() - start) / 2);
    }
    return team_largest(team, least);
}

// By doubling: MPI_Scan is a chain through all ranks in Open MPI, and all pairs in SimGrid.
int64_t team_count_before(Team *team, int64_t count) {
    int64_t through_this_rank = count;
    for (int64_t reach = 1; team_settle(team) && reach < team->size; reach *= 2) {
        int to = team->rank + reach < team->size ? (int)(team->rank + reach) : MPI_PROC_NULL;
        int from = team->rank >= reach ? (int)(team->rank - reach) : MPI_PROC_NULL;
        int64_t lower = 0;
        double start = MPI_Wtime();
        int result = MPI_Sendrecv(&through_this_rank, 1, MPI_INT64_T, to, 0, &lower, 1, MPI_INT64_T,
                                  from, 0, team->comm, MPI_STATUS_IGNORE);
        account(team, result, sizeof count, start);
        through_this_rank += lower;
    }
    return through_this_rank - count;
}

void team_sum_to_root(Team *team, double *values, int64_t count) {
    int64_t piece = team->piece_bytes / (int64_t)sizeof *values;
    for (int64_t done = 0; done < count && team_settle(team); done += piece) {
        int64_t items = min_count(piece, count - done);
        double start = MPI_Wtime();
        reduction_to_root(team, values + done, items);
        account(team, MPI_SUCCESS, items * (int64_t)sizeof *values, start);
    }
}

// The others add zeros to the sender's bits. It saves the collective that would settle the team.
static void broadcast_by_sum(Team *team, void *data, int64_t bytes, int sender) {
    int64_t words[REDUCTION_WORDS] = {0};
    if (team->rank == sender)
        memcpy(words, data, (size_t)bytes);
    team_sum_counts(team, words, (bytes + 7) / 8);
    if (!team_has_failed(team))
        memcpy(data, words, (size_t)bytes);
}

void team_broadcast(Team *team, void *data, int64_t bytes, int sender) {
    if (team->unsettled && bytes > 0 && bytes <= (int64_t)sizeof(int64_t[REDUCTION_WORDS])) {
        broadcast_by_sum(team, data, bytes, sender);
        return;
    }
    for (int64_t done = 0; done < bytes && team_settle(team); done += team->piece_bytes) {
        int64_t size = min_count(team->piece_bytes, bytes - done);
        double start = MPI_Wtime();
        account(team, MPI_Bcast((char *)data + done, (int)size, MPI_BYTE, sender, team->comm), size,
                start);
    }
}

// `items` doubles in every `stride`: one piece of each rank's slot in the root's buffer.
static MPI_Datatype slot_piece(int64_t items, int64_t stride) {
    MPI_Datatype run;
    MPI_Datatype spaced;
    MPI_Type_contiguous((int)items, MPI_DOUBLE, &run);
    MPI_Type_create_resized(run, 0, (MPI_Aint)stride * (MPI_Aint)sizeof(double), &spaced);
    MPI_Type_commit(&spaced);
    MPI_Type_free(&run);
    return spaced;
}

static void move_slots(Team *team, const double *from, double *to, int64_t count, bool to_root) {
    int64_t piece = team->piece_bytes / (int64_t)sizeof(double);
    bool root = team_is_root(team);
    bool whole = count <= piece;
    for (int64_t done = 0; done < count && team_settle(team); done += piece) {
        int items = (int)min_count(piece, count - done);
        MPI_Datatype type = whole ? MPI_DOUBLE : slot_piece(items, count);
        int per_rank = whole ? items : 1;
        double start = MPI_Wtime();
        int result = to_root ? MPI_Gather(from + done, items, MPI_DOUBLE, root ? to + done : NULL,
                                          per_rank, type, TEAM_ROOT, team->comm)
                             : MPI_Scatter(root ? from + done : NULL, per_rank, type, to + done,
                                           items, MPI_DOUBLE, TEAM_ROOT, team->comm);
        account(team, result, (int64_t)sizeof(double) * items * (root ? team->size : 1), start);
        if (!whole)
            MPI_Type_free(&type);
    }
}

void team_gather(Team *team, const double *own, int64_t count, double *all) {
    move_slots(team, own, all, count, true);
}

void team_scatter(Team *team, const double *all, int64_t count, double *own) {
    move_slots(team, all, own, count, false);
}

void team_share_slots(Team *team, void *all, int64_t slot_bytes) {
    if (!team_settle(team))
        return;
    double start = MPI_Wtime();
    int result = MPI_Allgather(MPI_IN_PLACE, (int)slot_bytes, MPI_BYTE, all, (int)slot_bytes,
                               MPI_BYTE, team->comm);
    account(team, result, slot_bytes * team->size, start);
}

void team_add_rows(const Team *team, int64_t stride, int64_t count, double *rows) {
    _Static_assert((int)TEAM_SHORT_SUM == REDUCTION_WORDS, "such a sum goes by doubling");
    reduction_add_rows(team->size, stride, count, rows);
}
