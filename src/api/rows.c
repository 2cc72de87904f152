#include "api/rows.h"

#include <math.h>
#include <string.h>
#include <zlib.h>

#include "api/features.h"
#include "io/reader/extras.h"

// The solver checks the weights with the target.
static vadmm_status check_extra(Rows *rows, Extra extra, int rank, Error *error) {
    const ExtraColumn *column = extra_column(extra);
    const double *values = *extra_of_rows(rows, extra);
    for (int64_t i = 0; values && extra != EXTRA_WEIGHTS && i < rows->features.rows; i++)
        if (!isfinite(values[i]) || (column->accepts && !column->accepts(values[i])))
            return FAIL(error, VADMM_ERROR_INPUT,
                        "the rows of rank %d: in row %lld, the %s %.15g %s", rank, (long long)i,
                        column->noun, values[i],
                        isfinite(values[i]) ? column->objection : "is not a finite number");
    return VADMM_OK;
}

static vadmm_status check_own(const vadmm_data *given, int rank, Arena *arena, Rows *rows,
                              int64_t *names_crc, Error *error) {
    vadmm_data data;
    TRY(features_take_view(given, rank, &data, error));
    *rows = (Rows){.target = data.target,
                   .weights = data.weights,
                   .names = data.names,
                   .counts = data.counts,
                   .fold_labels = data.fold_labels,
                   .offset = data.offset};
    TRY(features_accept(&data, rank, arena, &rows->features, error));
    if (data.rows > 0 && !data.target)
        return features_refuse(rank, "`target` is NULL", error);
    uint64_t crc = data.names != NULL;
    for (int64_t j = 0; data.names && j < data.columns; j++) {
        if (!data.names[j])
            return features_refuse(rank, "a name is NULL", error);
        crc = crc32_z(crc, (const unsigned char *)data.names[j], strlen(data.names[j]) + 1);
    }
    *names_crc = (int64_t)crc;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        TRY(check_extra(rows, extra, rank, error));
    return VADMM_OK;
}

// What the ranks must agree on. Each extra has a trait, from HAS_EXTRA on.
enum { COLUMNS, NAMES, SPARSE, HAS_EXTRA, TRAITS = HAS_EXTRA + EXTRA_COLUMNS };

// A rank without rows need not know how the others store theirs.
static void imitate(Rows *rows, const int64_t traits[TRAITS]) {
    static const int64_t NO_ENTRIES[1];
    static const int32_t NO_COLUMNS[1];
    static const double NO_VALUES[1];
    rows->features.row_start = traits[SPARSE] ? NO_ENTRIES : NULL;
    rows->features.column = traits[SPARSE] ? NO_COLUMNS : NULL;
    rows->features.values = rows->target = NO_VALUES;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        *extra_of_rows(rows, extra) = traits[HAS_EXTRA + extra] ? NO_VALUES : NULL;
}

static void report_disagreement(int trait, Error *error) {
    static const char *const SUBJECTS[] = {"the number of columns", "the names of the columns",
                                           "whether the rows are sparse"};
    if (trait < HAS_EXTRA)
        error_record(error, VADMM_ERROR_USAGE, "the ranks disagree on %s", SUBJECTS[trait]);
    else
        error_record(error, VADMM_ERROR_USAGE, "the ranks disagree on whether the rows have %ss",
                     extra_column((Extra)(trait - HAS_EXTRA))->noun);
}

vadmm_status rows_accept(Team *team, const vadmm_data *given, Arena *arena, Rows *rows,
                         Error *error) {
    int64_t own[TRAITS] = {0};
    *rows = (Rows){0};
    check_own(given, team->rank, arena, rows, &own[NAMES], error);
    TRY(team_agree(team, error));
    bool empty = rows->features.rows == 0;
    own[COLUMNS] = rows->features.columns;
    own[SPARSE] = matrix_is_sparse(&rows->features);
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        own[HAS_EXTRA + extra] = !empty && *extra_of_rows(rows, extra);
    int64_t largest[TRAITS];
    memcpy(largest, own, sizeof own);
    team_max_counts(team, largest, TRAITS);
    for (int trait = 0; trait < (empty ? SPARSE : TRAITS); trait++)
        if (own[trait] != largest[trait])
            report_disagreement(trait, error);
    if (empty)
        imitate(rows, largest);
    return team_agree(team, error);
}

const vadmm_data *rows_as_data(const vadmm_rows *rows, vadmm_data *data) {
    if (!rows)
        return NULL;
    *data = (vadmm_data){.size = sizeof *data,
                         .rows = rows->rows,
                         .columns = rows->columns,
                         .values = rows->values,
                         .stride = rows->stride,
                         .row_start = rows->row_start,
                         .column = rows->column,
                         .names = rows->names,
                         .target = rows->target,
                         .weights = rows->weights};
    return data;
}

vadmm_data rows_as_view(const Rows *rows) {
    const Matrix *matrix = &rows->features;
    return (vadmm_data){.size = sizeof(vadmm_data),
                        .rows = matrix->rows,
                        .columns = matrix->columns,
                        .values = matrix->values,
                        .type = (int32_t)matrix->type,
                        .column_major = matrix->by_columns,
                        .stride = matrix->stride,
                        .row_start = matrix->row_start,
                        .column = matrix->column,
                        .names = rows->names,
                        .target = rows->target,
                        .weights = rows->weights,
                        .counts = rows->counts,
                        .fold_labels = rows->fold_labels,
                        .offset = rows->offset};
}
