// For builds without ScaLAPACK, and teams that it cannot serve. Ranks reduce their own rows and
// merge their triangles up a binary tree; the root does the rest.
#include "linalg/distributed_backend.h"

#include <lapacke.h>

#include "base/vector.h"

enum { WORK_PER_COLUMN = 64 };

// The triangle so far, and under it the next rows.
typedef struct {
    int64_t height, columns;
    double *values, *tau, *work;
} Stack;

// Leaves the new triangle in the stack and a row-major copy in `triangle`.
static void absorb(const Stack *stack, RowFeed *feed, double *rows, double *triangle) {
    int64_t columns = stack->columns;
    while (feed->next < feed->rows && (feed->next == 0 || !stop_is_requested(feed->stop))) {
        row_feed_next(feed, stack->height - columns, stack->values + columns, stack->height, rows);
        LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, (int)stack->height, (int)columns, stack->values,
                            (int)stack->height, stack->tau, stack->work,
                            (int)(WORK_PER_COLUMN * columns));
        for (int64_t j = 0; j < columns; j++)
            vector_fill(columns - j - 1, 0, stack->values + j * stack->height + j + 1);
    }
    for (int64_t i = 0; i < columns; i++)
        for (int64_t j = 0; j < columns; j++)
            triangle[i * columns + j] = stack->values[j * stack->height + i];
}

static void copy_triangle_rows(const void *context, int64_t first, int64_t count, double *rows) {
    const Triangle *from = context;
    vector_copy(count * from->columns, from->triangle + first * from->columns, rows);
}

static vadmm_status reduce_rows(Team *team, RowFeed *feed, Arena *scratch, double *triangle,
                                Error *error) {
    int64_t columns = feed->columns;
    int entries = (int)(columns * columns);
    Stack stack = {.height = columns + max_count(columns, row_feed_panel(team, feed, columns)),
                   .columns = columns};
    stack.values = ARENA_NEW(scratch, double, stack.height *columns);
    stack.tau = ARENA_NEW(scratch, double, columns);
    stack.work = ARENA_NEW(scratch, double, WORK_PER_COLUMN *columns);
    double *rows = ARENA_NEW(scratch, double, FEED_ROWS *columns);
    TRY(team_settle_memory(team, scratch, error));
    absorb(&stack, feed, rows, triangle);
    int64_t gap = 1;
    for (; team->rank % (2 * gap) == 0 && gap < team->size; gap *= 2) {
        if (team->rank + gap >= team->size)
            continue;
        team->broken |= MPI_Recv(triangle, entries, MPI_DOUBLE, (int)(team->rank + gap), 0,
                                 team->comm, MPI_STATUS_IGNORE) != MPI_SUCCESS;
        Triangle received = {.columns = columns, .triangle = triangle};
        absorb(&stack, &(RowFeed){copy_triangle_rows, &received, columns, columns, 0, {0}}, rows,
               triangle);
    }
    if (!team_is_root(team))
        team->broken |= MPI_Send(triangle, entries, MPI_DOUBLE, (int)(team->rank - gap), 0,
                                 team->comm) != MPI_SUCCESS;
    team_broadcast(team, triangle, entries * (int64_t)sizeof *triangle, TEAM_ROOT);
    return VADMM_OK;
}

static vadmm_status pivot_triangle(Team *team, Arena *scratch, Triangle *result, Error *error) {
    int64_t size = result->columns;
    int64_t own = team_is_root(team) ? size : 0;
    double *values = ARENA_NEW(scratch, double, own *own);
    double *tau = ARENA_NEW(scratch, double, own);
    double *work = ARENA_NEW(scratch, double, WORK_PER_COLUMN *own);
    int *pivots = ARENA_NEW(scratch, int, own);
    TRY(team_check_memory(team, scratch, error));
    for (int64_t j = 0; j < own; j++)
        for (int64_t i = 0; i <= j; i++)
            values[j * size + i] = result->triangle[i * size + j];
    if (own > 0)
        LAPACKE_dgeqp3_work(LAPACK_COL_MAJOR, (int)size, (int)size, values, (int)size, pivots, tau,
                            work, (int)(WORK_PER_COLUMN * size));
    for (int64_t j = 0; j < own; j++) {
        result->order[j] = pivots[j] - 1;
        for (int64_t i = 0; i <= j; i++)
            result->triangle[i * size + j] = values[j * size + i];
    }
    team_broadcast(team, result->triangle, size * size * (int64_t)sizeof(double), TEAM_ROOT);
    team_broadcast(team, result->order, size * (int64_t)sizeof(int64_t), TEAM_ROOT);
    return VADMM_OK;
}

static vadmm_status solve_by_cholesky(Team *team, int64_t size, const double *matrix,
                                      Arena *scratch, double *values, bool *definite,
                                      Error *error) {
    double *factor =
        arena_copy(scratch, matrix, team_is_root(team) ? size * size : 0, sizeof(double));
    TRY(team_check_memory(team, scratch, error));
    *definite = team_is_root(team) && LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', (int)size, 1,
                                                         factor, (int)size, values, (int)size) == 0;
    return VADMM_OK;
}

const Backend LAPACK_BACKEND = {reduce_rows, pivot_triangle, .cholesky = solve_by_cholesky};

#ifndef VADMM_HAVE_SCALAPACK
const Backend *distributed_backend(Team *team) {
    (void)team;
    return &LAPACK_BACKEND;
}
#endif
