#include "linalg/distributed_backend.h"

#include <float.h>

#include "base/vector.h"

static vadmm_status check_size(int64_t size, Error *error) {
    if (size <= DISTRIBUTED_MAX_SIZE)
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_MEMORY,
                "%lld columns are too many to factor, the limit being %d; use fewer columns or a "
                "stronger penalty",
                (long long)size, DISTRIBUTED_MAX_SIZE);
}

// What rounding leaves of a dependent column grows like a random walk over rows and columns.
static int64_t count_independent(const Triangle *result, int64_t total_rows) {
    int64_t columns = result->columns;
    double noise = 4 * DBL_EPSILON * (4 + sqrt((double)total_rows) + sqrt((double)columns)) *
                   fabs(result->triangle[0]);
    int64_t rank = 0;
    while (rank < min_count(columns, total_rows) &&
           fabs(result->triangle[rank * (columns + 1)]) > noise)
        rank++;
    return rank;
}

static vadmm_status factor_rows(Team *team, RowFeed *feed, Arena *scratch, Triangle *result,
                                Error *error) {
    int64_t total_rows = feed->rows;
    team_sum_counts(team, &total_rows, 1);
    const Backend *backend = distributed_backend(team);
    TRY(backend->reduce(team, feed, scratch, result->triangle, error));
    arena_free(scratch);
    if (!vector_is_finite(result->columns * result->columns, result->triangle))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the QR factorisation met a value that is not finite; rescale the data");
    TRY(backend->pivot(team, scratch, result, error));
    result->rank = count_independent(result, total_rows);
    return team_agree(team, error);
}

vadmm_status distributed_qr(Team *team, int64_t rows, int64_t columns, RowSource source,
                            const void *context, StopTest stop, Arena *arena, Triangle *result,
                            Error *error) {
    TRY(check_size(columns, error));
    *result = (Triangle){
        .columns = columns,
        .order = ARENA_NEW(arena, int64_t, columns),
        .triangle = ARENA_NEW(arena, double, columns *columns),
    };
    TRY(team_check_memory(team, arena, error));
    if (columns == 0)
        return VADMM_OK;
    RowFeed feed = {source, context, rows, columns, 0, stop};
    Arena scratch = {0};
    vadmm_status status = factor_rows(team, &feed, &scratch, result, error);
    arena_free(&scratch);
    return status;
}

void triangle_solve_normal(const Triangle *triangle, double *values, double *scratch) {
    int64_t rank = triangle->rank;
    for (int64_t i = 0; i < rank; i++)
        scratch[i] = values[triangle->order[i]];
    for (int64_t i = 0; i < rank; i++) {
        const double *diagonal = triangle->triangle + i * (triangle->columns + 1);
        scratch[i] /= *diagonal;
        vector_add(rank - i - 1, -scratch[i], diagonal + 1, scratch + i + 1);
    }
    vector_fill(triangle->columns, 0, values);
    for (int64_t i = rank - 1; i >= 0; i--) {
        const double *diagonal = triangle->triangle + i * (triangle->columns + 1);
        scratch[i] -= vector_dot(rank - i - 1, diagonal + 1, scratch + i + 1);
        scratch[i] /= *diagonal;
        values[triangle->order[i]] = scratch[i];
    }
}

static vadmm_status solve_and_share(Team *team, int64_t size, const double *matrix, Arena *scratch,
                                    double *values, bool *definite, Error *error) {
    double *solution = ARENA_NEW(scratch, double, size + 1); // and whether it is one
    TRY(team_check_memory(team, scratch, error));
    if (team_is_root(team))
        vector_copy(size, values, solution);
    TRY(distributed_backend(team)->cholesky(team, size, matrix, scratch, solution, definite,
                                            error));
    // Not every LAPACK notices a NaN.
    solution[size] = *definite && vector_is_finite(size, solution);
    team_broadcast(team, solution, (size + 1) * (int64_t)sizeof *solution, TEAM_ROOT);
    *definite = solution[size] != 0;
    if (*definite)
        vector_copy(size, solution, values);
    return team_check(team, error);
}

vadmm_status distributed_cholesky_solve(Team *team, int64_t size, const double *matrix,
                                        double *values, bool *definite, Error *error) {
    *definite = size == 0;
    TRY(check_size(size, error));
    if (size == 0)
        return VADMM_OK;
    Arena scratch = {0};
    vadmm_status status = solve_and_share(team, size, matrix, &scratch, values, definite, error);
    arena_free(&scratch);
    return status;
}
