// Rows are factored on a grid of one column, where each rank's rows stay put. Square matrices are
// factored on a grid of one row, which is no longer than their size repays.
//
// Cblacs_exit is never called: it would also end the grids of the program that calls the library,
// and all that it would free are a few buffers.
#include "linalg/distributed_backend.h"

#ifdef VADMM_HAVE_SCALAPACK

#include "base/vector.h"

// ScaLAPACK comes without C headers. A final size_t is the length of a Fortran string.
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void pdgeqrf_(const int *m, const int *n, double *a, const int *ia, const int *ja, const int *desca,
              double *tau, double *work, const int *lwork, int *info);
void pdgeqpf_(const int *m, const int *n, double *a, const int *ia, const int *ja, const int *desca,
              int *ipiv, double *tau, double *work, const int *lwork, int *info);
void pdpotrf_(const char *uplo, const int *n, double *a, const int *ia, const int *ja,
              const int *desca, int *info, size_t uplo_length);
void pdpotrs_(const char *uplo, const int *n, const int *nrhs, const double *a, const int *ia,
              const int *ja, const int *desca, double *b, const int *ib, const int *jb,
              const int *descb, int *info, size_t uplo_length);

enum { ROW_BLOCK = 16 };
static const int ONE = 1;

// Indices dealt out in blocks to the first `ranks` ranks in turn.
typedef struct {
    int64_t block, ranks, rank;
} Deal;

static int64_t global_index(Deal deal, int64_t local) {
    return (local / deal.block * deal.ranks + deal.rank) * deal.block + local % deal.block;
}

static int64_t local_count(Deal deal, int64_t total) {
    int64_t round = deal.block * deal.ranks;
    int64_t rest = max_count(0, total % round - deal.rank * deal.block);
    return deal.rank < deal.ranks ? total / round * deal.block + min_count(rest, deal.block) : 0;
}

static Deal deal_columns(const Team *team, int64_t size) {
    int64_t ranks = min_count(team->size, (size + COLUMNS_PER_RANK - 1) / COLUMNS_PER_RANK);
    return (Deal){COLUMN_BLOCK, ranks, team->rank};
}

// Collective. Ranks that the grid leaves out get a negative context. The root opens a grid of one
// alone, which spares the team the making of three communicators.
static int open_grid(const Team *team, int64_t rows, int64_t columns) {
    bool alone = rows * columns == 1;
    if (alone && !team_is_root(team))
        return -1;
    int handle = Csys2blacs_handle(alone ? MPI_COMM_SELF : team->comm);
    int context = handle;
    Cblacs_gridinit(&context, "Row", (int)rows, (int)columns);
    Cfree_blacs_system_handle(handle);
    return context;
}

typedef struct {
    int field[9];
} Descriptor;

static Descriptor describe(int context, int64_t rows, int64_t columns, int block, int64_t stride) {
    const int dense = 1;
    return (Descriptor){{dense, context, (int)rows, (int)columns, block, block, 0, 0, (int)stride}};
}

static vadmm_status check_info(Team *team, int info, const char *routine, Error *error) {
    if (info < 0)
        error_record(error, VADMM_ERROR_NUMERICAL, "ScaLAPACK's %s refused argument %d", routine,
                     -info);
    return team_check(team, error);
}

// A rank's part of the triangle so far, and under it the next panel.
typedef struct {
    Deal deal;
    int64_t height, triangle_rows;
    double *values, *tau, *work, *rows;
    int work_size;
} Stack;

static int factor_panels(Team *team, RowFeed *feed, const Stack *stack) {
    int64_t panel = stack->height - stack->triangle_rows;
    int64_t passes = (feed->rows + panel - 1) / panel;
    team_max_counts(team, &passes, 1);
    int context = open_grid(team, team->size, 1);
    int rows = (int)(stack->height * team->size);
    int columns = (int)feed->columns;
    Descriptor layout = describe(context, rows, columns, ROW_BLOCK, stack->height);
    int info = 0;
    for (int64_t pass = 0; pass < passes && info == 0; pass++) {
        if (pass > 0 && team_any(team, stop_is_requested(feed->stop)))
            break;
        row_feed_next(feed, panel, stack->values + stack->triangle_rows, stack->height,
                      stack->rows);
        pdgeqrf_(&rows, &columns, stack->values, &ONE, &ONE, layout.field, stack->tau, stack->work,
                 &stack->work_size, &info);
        for (int64_t j = 0; j < columns; j++) { // clears the reflectors
            int64_t above = local_count(stack->deal, j + 1);
            vector_fill(stack->triangle_rows - above, 0, stack->values + j * stack->height + above);
        }
    }
    Cblacs_gridexit(context);
    return info;
}

static vadmm_status reduce_rows(Team *team, RowFeed *feed, Arena *scratch, double *triangle,
                                Error *error) {
    int64_t columns = feed->columns;
    Stack stack = {.deal = {ROW_BLOCK, team->size, team->rank}};
    int64_t most_triangle_rows = local_count((Deal){ROW_BLOCK, team->size, 0}, columns);
    int64_t panel = min_count(row_feed_panel(team, feed, most_triangle_rows),
                              INT32_MAX / 2 / team->size); // the global row count is an int too
    stack.height = (most_triangle_rows + panel + ROW_BLOCK - 1) / ROW_BLOCK * ROW_BLOCK;
    stack.triangle_rows = local_count(stack.deal, columns);
    stack.work_size = (int)(ROW_BLOCK * (stack.height + columns + ROW_BLOCK));
    stack.values = ARENA_NEW(scratch, double, stack.height *columns);
    stack.tau = ARENA_NEW(scratch, double, columns);
    stack.work = ARENA_NEW(scratch, double, stack.work_size);
    stack.rows = ARENA_NEW(scratch, double, FEED_ROWS *columns);
    TRY(team_settle_memory(team, scratch, error));
    TRY(check_info(team, factor_panels(team, feed, &stack), "pdgeqrf", error));
    for (int64_t i = 0; i < stack.triangle_rows; i++)
        for (int64_t j = 0; j < columns; j++)
            triangle[global_index(stack.deal, i) * columns + j] =
                stack.values[j * stack.height + i];
    // One rank adds to each entry, so the sum is exact.
    team_sum(team, triangle, columns * columns);
    return VADMM_OK;
}

static vadmm_status pivot_triangle(Team *team, Arena *scratch, Triangle *result, Error *error) {
    int64_t size = result->columns;
    Deal deal = deal_columns(team, size);
    int64_t own = local_count(deal, size);
    int work_size = (int)(3 + size + 3 * own);
    double *values = ARENA_NEW(scratch, double, size *own);
    double *tau = ARENA_NEW(scratch, double, own);
    double *work = ARENA_NEW(scratch, double, work_size);
    int *pivots = ARENA_NEW(scratch, int, own + COLUMN_BLOCK);
    TRY(team_settle_memory(team, scratch, error));
    for (int64_t j = 0; j < own; j++)
        for (int64_t i = 0; i < size; i++)
            values[j * size + i] = result->triangle[i * size + global_index(deal, j)];
    int context = open_grid(team, 1, deal.ranks);
    int info = 0;
    if (context >= 0) {
        int order = (int)size;
        Descriptor layout = describe(context, size, size, COLUMN_BLOCK, size);
        pdgeqpf_(&order, &order, values, &ONE, &ONE, layout.field, pivots, tau, work, &work_size,
                 &info);
        Cblacs_gridexit(context);
    }
    TRY(check_info(team, info, "pdgeqpf", error));
    vector_fill(size * size, 0, result->triangle);
    for (int64_t j = 0; j < own; j++) {
        int64_t column = global_index(deal, j);
        result->order[column] = pivots[j] - 1;
        for (int64_t i = 0; i <= column; i++)
            result->triangle[i * size + column] = values[j * size + i];
    }
    team_sum(team, result->triangle, size * size);
    team_sum_counts(team, result->order, size);
    return VADMM_OK;
}

// The rows of a symmetric matrix are its columns, so each block goes as it lies.
static void deal_matrix(Team *team, Deal deal, int64_t size, const double *matrix, double *own) {
    for (int64_t first = 0; first < size; first += deal.block) {
        int owner = (int)(first / deal.block % deal.ranks);
        int count = (int)(min_count(deal.block, size - first) * size);
        int result = MPI_SUCCESS;
        if (team_is_root(team) && owner == TEAM_ROOT)
            vector_copy(count, matrix + first * size, own);
        else if (team_is_root(team))
            result = MPI_Send(matrix + first * size, count, MPI_DOUBLE, owner, 0, team->comm);
        else if (owner == team->rank)
            result = MPI_Recv(own, count, MPI_DOUBLE, TEAM_ROOT, 0, team->comm, MPI_STATUS_IGNORE);
        own += owner == team->rank ? count : 0;
        team->broken |= result != MPI_SUCCESS;
    }
}

static vadmm_status solve_by_cholesky(Team *team, int64_t size, const double *matrix,
                                      Arena *scratch, double *values, bool *definite,
                                      Error *error) {
    Deal deal = deal_columns(team, size);
    double *own = ARENA_NEW(scratch, double, size *local_count(deal, size));
    TRY((deal.ranks > 1 ? team_settle_memory : team_check_memory)(team, scratch, error));
    deal_matrix(team, deal, size, matrix, own);
    int context = open_grid(team, 1, deal.ranks);
    int info = 0;
    if (context >= 0) {
        int order = (int)size;
        Descriptor layout = describe(context, size, size, COLUMN_BLOCK, size);
        Descriptor side = describe(context, size, 1, COLUMN_BLOCK, size);
        pdpotrf_("L", &order, own, &ONE, &ONE, layout.field, &info, 1);
        if (info == 0)
            pdpotrs_("L", &order, &ONE, own, &ONE, &ONE, layout.field, values, &ONE, &ONE,
                     side.field, &info, 1);
        Cblacs_gridexit(context);
    }
    *definite = info == 0;
    return check_info(team, info, "pdpotrf or pdpotrs", error);
}

// Moves each block of columns, from its diagonal down, between the root's matrix and its owner.
static void move_lower_blocks(Team *team, Deal deal, const SharedFactor *job, bool to_root) {
    double *own = job->own;
    for (int64_t first = 0; first < job->size; first += deal.block) {
        int owner = (int)(first / deal.block % deal.ranks);
        int height = (int)(job->size - first);
        for (int64_t j = first; j < min_count(job->size, first + deal.block); j++) {
            double *whole = team_is_root(team) ? job->matrix + j * job->stride + first : NULL;
            double *part = owner == team->rank ? own + first : NULL;
            int peer = whole ? owner : TEAM_ROOT;
            int result = MPI_SUCCESS;
            if (whole && part)
                vector_copy(height, to_root ? part : whole, to_root ? whole : part);
            else if (to_root ? part : whole)
                result = MPI_Send(to_root ? part : whole, height, MPI_DOUBLE, peer, 0, team->comm);
            else if (whole || part)
                result = MPI_Recv(to_root ? whole : part, height, MPI_DOUBLE, peer, 0, team->comm,
                                  MPI_STATUS_IGNORE);
            own += part ? job->size : 0;
            team->broken |= result != MPI_SUCCESS;
        }
    }
}

static bool factor_together(Team *team, const SharedFactor *job) {
    Deal deal = {COLUMN_BLOCK, job->ranks, team->rank};
    int context = open_grid(team, 1, deal.ranks);
    if (context < 0)
        return false;
    int order = (int)job->size;
    int info = 0;
    Descriptor layout = describe(context, order, order, COLUMN_BLOCK, order);
    move_lower_blocks(team, deal, job, false);
    pdpotrf_("L", &order, job->own, &ONE, &ONE, layout.field, &info, 1);
    move_lower_blocks(team, deal, job, true);
    Cblacs_gridexit(context);
    return info == 0;
}

// BLACS prints and aborts on a grid larger than MPI_COMM_WORLD, as that of spawned ranks can be.
// Its tables are global and unlocked, so it is also unsafe where several threads may call MPI.
const Backend *distributed_backend(Team *team) {
    static const Backend SCALAPACK_BACKEND = {reduce_rows, pivot_triangle, solve_by_cholesky,
                                              factor_together};
    int world_size = 0;
    int thread_support = MPI_THREAD_MULTIPLE;
    MPI_Comm_size(MPI_COMM_WORLD, &world_size);
    MPI_Query_thread(&thread_support);
    bool unsafe = team->size > world_size || thread_support == MPI_THREAD_MULTIPLE;
    return team_any(team, unsafe) || team_has_failed(team) ? &LAPACK_BACKEND : &SCALAPACK_BACKEND;
}

#endif
