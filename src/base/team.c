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

// MPI only advises that every rank get the same bits from MPI_Allreduce, and some releases of MPICH
// do not give them. Ranks branch on these results, so floating-point values are reduced here: a few
// by recursive doubling, in which both partners combine the same operands in the same order, and
// many on the root, which broadcasts them.
enum { FEW_DOUBLES = 2048, DOUBLING_TAG = 3 };

typedef struct {
    void (*combine)(int64_t doubles, const double *lower, const double *upper, double *result);
    MPI_Op operation;
    MPI_Datatype type;
    int64_t item_doubles;
} Reduction;

// Either side may be MPI_PROC_NULL.
static int swap(Team *team, const double *own, int to, double *other, int from, int count) {
    return MPI_Sendrecv(own, count, MPI_DOUBLE, to, DOUBLING_TAG, other, count, MPI_DOUBLE, from,
                        DOUBLING_TAG, team->comm, MPI_STATUS_IGNORE) != MPI_SUCCESS;
}

// The ranks beyond the largest power of two hand their values to a partner within it.
static int reduce_by_doubling(Team *team, const Reduction *how, double *values, int count) {
    double other[FEW_DOUBLES];
    int rank = team->rank;
    int core = 1;
    while (core <= team->size / 2)
        core *= 2;
    if (rank >= core) {
        vector_copy(count, values, other);
        return swap(team, other, rank - core, values, rank - core, count);
    }
    int outer = rank < team->size - core ? rank + core : MPI_PROC_NULL;
    int failed = 0;
    if (outer != MPI_PROC_NULL) {
        failed |= swap(team, values, MPI_PROC_NULL, other, outer, count);
        how->combine(count, values, other, values);
    }
    for (int bit = 1; bit < core; bit *= 2) {
        failed |= swap(team, values, rank ^ bit, other, rank ^ bit, count);
        how->combine(count, rank & bit ? other : values, rank & bit ? values : other, values);
    }
    if (outer != MPI_PROC_NULL)
        failed |= swap(team, values, outer, other, MPI_PROC_NULL, count);
    return failed;
}

static int reduce_through_root(Team *team, const Reduction *how, double *values, int items) {
    bool root = team_is_root(team);
    int reduced = MPI_Reduce(root ? MPI_IN_PLACE : values, root ? values : NULL, items, how->type,
                             how->operation, TEAM_ROOT, team->comm);
    int shared = MPI_Bcast(values, items, how->type, TEAM_ROOT, team->comm);
    return reduced != MPI_SUCCESS || shared != MPI_SUCCESS;
}

static void reduce_alike(Team *team, const Reduction *how, double *values, int64_t count) {
    int64_t item_size = how->item_doubles * (int64_t)sizeof *values;
    int64_t piece = team->piece_bytes / item_size;
    for (int64_t done = 0; done < count; done += piece) {
        int64_t items = min_count(piece, count - done);
        int64_t doubles = items * how->item_doubles;
        double *first = values + done * how->item_doubles;
        double start = MPI_Wtime();
        int failed = team->size == 1          ? 0
                     : doubles <= FEW_DOUBLES ? reduce_by_doubling(team, how, first, (int)doubles)
                                              : reduce_through_root(team, how, first, (int)items);
        account(team, failed ? MPI_ERR_OTHER : MPI_SUCCESS, items * item_size, start);
    }
}

static void add_doubles(int64_t count, const double *lower, const double *upper, double *result) {
    vector_combine(count, lower, 1, upper, result);
}

void team_sum(Team *team, double *values, int64_t count) {
    reduce_alike(team, &(Reduction){add_doubles, MPI_SUM, MPI_DOUBLE, 1}, values, count);
}

// Keeps a NaN.
static void take_larger(int64_t count, const double *lower, const double *upper, double *result) {
    for (int64_t i = 0; i < count; i++)
        result[i] = upper[i] > lower[i] || isnan(upper[i]) ? upper[i] : lower[i];
}

void team_max(Team *team, double *values, int64_t count) {
    reduce_alike(team, &(Reduction){take_larger, MPI_MAX, MPI_DOUBLE, 1}, values, count);
}

static void add_pairs(int64_t doubles, const double *lower, const double *upper, double *result) {
    for (int64_t i = 0; i < doubles; i += 2) {
        DoubleDouble sum =
            dd_add((DoubleDouble){upper[i], upper[i + 1]}, (DoubleDouble){lower[i], lower[i + 1]});
        result[i] = sum.high;
        result[i + 1] = sum.low;
    }
}

static void add_precisely(void *from, void *to, int *count, MPI_Datatype *type) {
    (void)type;
    add_pairs(2 * (int64_t)*count, from, to, to);
}

// The complex type only carries the pairs.
void team_sum_precisely(Team *team, DoubleDouble *values, int64_t count) {
    Reduction how = {add_pairs, .type = MPI_C_DOUBLE_COMPLEX, .item_doubles = 2};
    MPI_Op_create(add_precisely, 0, &how.operation);
    reduce_alike(team, &how, (double *)values, count);
    MPI_Op_free(&how.operation);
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
