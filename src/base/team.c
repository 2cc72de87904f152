#include "base/team.h"

#include <string.h>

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

static void reduce_everywhere(Team *team, void *values, int64_t count, MPI_Datatype type,
                              int64_t item_size, MPI_Op operation) {
    int64_t piece = team->piece_bytes / item_size;
    for (int64_t done = 0; done < count; done += piece) {
        int64_t items = min_count(piece, count - done);
        double start = MPI_Wtime();
        int result = MPI_Allreduce(MPI_IN_PLACE, (char *)values + done * item_size, (int)items,
                                   type, operation, team->comm);
        account(team, result, items * item_size, start);
    }
}

vadmm_status team_agree(Team *team, Error *error) {
    if (team->broken)
        error_record(error, VADMM_ERROR_MPI, "an MPI call failed on rank %d", team->rank);
    int first = error->status == VADMM_OK ? team->size : team->rank;
    reduce_everywhere(team, &first, 1, MPI_INT, sizeof first, MPI_MIN);
    if (first < team->size)
        team_broadcast(team, error, sizeof *error, first);
    return error->status;
}

void team_sum(Team *team, double *values, int64_t count) {
    reduce_everywhere(team, values, count, MPI_DOUBLE, sizeof *values, MPI_SUM);
}

void team_max(Team *team, double *values, int64_t count) {
    reduce_everywhere(team, values, count, MPI_DOUBLE, sizeof *values, MPI_MAX);
}

static void add_precisely(void *from, void *to, int *count, MPI_Datatype *type) {
    const DoubleDouble *terms = from;
    DoubleDouble *sums = to;
    (void)type;
    for (int i = 0; i < *count; i++)
        sums[i] = dd_add(sums[i], terms[i]);
}

// The complex type only carries the pairs. The operation is not declared commutative, so every
// rank adds in the same order.
void team_sum_precisely(Team *team, DoubleDouble *values, int64_t count) {
    MPI_Op operation;
    MPI_Op_create(add_precisely, 0, &operation);
    reduce_everywhere(team, values, count, MPI_C_DOUBLE_COMPLEX, sizeof *values, operation);
    MPI_Op_free(&operation);
}

void team_sum_counts(Team *team, int64_t *values, int64_t count) {
    reduce_everywhere(team, values, count, MPI_INT64_T, sizeof *values, MPI_SUM);
}

void team_max_counts(Team *team, int64_t *values, int64_t count) {
    reduce_everywhere(team, values, count, MPI_INT64_T, sizeof *values, MPI_MAX);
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

// By doubling: MPI_Scan is a chain through all ranks in Open MPI, and all pairs in SimGrid.
int64_t team_count_before(Team *team, int64_t count) {
    int64_t through_this_rank = count;
    for (int64_t reach = 1; reach < team->size; reach *= 2) {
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
    bool root = team_is_root(team);
    for (int64_t done = 0; done < count; done += piece) {
        int64_t items = min_count(piece, count - done);
        double start = MPI_Wtime();
        int result = MPI_Reduce(root ? MPI_IN_PLACE : values + done, root ? values + done : NULL,
                                (int)items, MPI_DOUBLE, MPI_SUM, TEAM_ROOT, team->comm);
        account(team, result, items * (int64_t)sizeof *values, start);
    }
}

void team_broadcast(Team *team, void *data, int64_t bytes, int sender) {
    for (int64_t done = 0; done < bytes; done += team->piece_bytes) {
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
    for (int64_t done = 0; done < count; done += piece) {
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
