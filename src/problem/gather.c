#include "problem/gather.h"

#include "base/exchange.h"
#include "base/vector.h"

// `values` may be NULL on every rank.
static vadmm_status gather_vector(Team *team, const double **values, int64_t count, Arena *arena,
                                  Error *error) {
    Received all = {0};
    if (team_any(team, *values != NULL))
        TRY(team_all_gather(team, *values, count, sizeof(double), arena, &all, error));
    *values = all.items;
    return VADMM_OK;
}

static vadmm_status gather_pattern(Team *team, const Matrix *own, Matrix *all, Arena *scratch,
                                   Arena *arena, Error *error) {
    int64_t before = team_count_before(team, matrix_entries(own)) - own->row_start[0];
    int64_t *ends = arena_copy(scratch, own->row_start, own->rows + 1, sizeof *ends);
    TRY(team_check_memory(team, scratch, error));
    for (int64_t i = 0; i <= own->rows; i++)
        ends[i] += before;
    int skipped = team->rank > 0; // its first row starts where the last rank's rows end
    Received starts;
    Received columns;
    TRY(team_all_gather(team, ends + skipped, own->rows + 1 - skipped, sizeof *ends, arena, &starts,
                        error));
    TRY(team_all_gather(team, own->column ? own->column + own->row_start[0] : NULL,
                        matrix_entries(own), sizeof *own->column, arena, &columns, error));
    all->row_start = starts.items;
    all->column = columns.items;
    return VADMM_OK;
}

static vadmm_status gather_features(Team *team, const Matrix *own, Matrix *all, Arena *scratch,
                                    Arena *arena, Error *error) {
    bool sparse = matrix_is_sparse(own);
    double *values = ARENA_NEW(scratch, double, matrix_entries(own));
    TRY(team_check_memory(team, scratch, error));
    const double *entries = matrix_rows(own, 0, own->rows, values);
    *all = (Matrix){.rows = (int64_t)team_total(team, (double)own->rows),
                    .columns = own->columns,
                    .stride = own->columns};
    Received gathered;
    TRY(team_all_gather(team, entries, matrix_entries(own), sizeof *values, arena, &gathered,
                        error));
    all->values = gathered.items;
    return sparse ? gather_pattern(team, own, all, scratch, arena, error) : VADMM_OK;
}

vadmm_status rows_gather(Team *team, const Rows *own, Arena *arena, Rows *all, Error *error) {
    *all = *own;
    all->imputed_count = 0;
    const double **vectors[] = {&all->target, &all->weights, &all->counts, &all->fold_labels,
                                &all->offset};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        TRY(gather_vector(team, vectors[k], own->features.rows, arena, error));
    Arena scratch = {0};
    vadmm_status status =
        gather_features(team, &own->features, &all->features, &scratch, arena, error);
    arena_free(&scratch);
    return status;
}
