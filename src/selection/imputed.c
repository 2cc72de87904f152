#include "selection/imputed.h"

#include "base/vector.h"
#include "linalg/column_moments.h"
#include "linalg/design.h"

typedef struct {
    Team *team;
    const Rows *rows;
    const double *weight;
    Design raw;
    double *picker, *values, *observed;
} Learner;

// column_moments gives a constant its exact value, so that the column stays constant.
static vadmm_status learn_mean(const Learner *learner, int64_t j, double *mean, Error *error) {
    const Rows *rows = learner->rows;
    int64_t count = rows->features.rows;
    learner->picker[j] = 1;
    design_predict(&learner->raw, learner->picker, learner->values);
    learner->picker[j] = 0;
    for (int64_t i = 0; i < count; i++)
        learner->observed[i] = learner->weight[i] > 0;
    for (int64_t k = 0; k < rows->imputed_count; k++)
        if (rows->imputed[k].column == j)
            learner->observed[rows->imputed[k].row] = 0;
    double total = team_total(learner->team, vector_sum(count, learner->observed));
    if (total == 0)
        return VADMM_OK;
    vector_scale(count, 1 / total, learner->observed);
    Matrix column = {.rows = count, .columns = 1, .values = learner->values, .stride = 1};
    return column_moments(learner->team, &column, learner->observed,
                          &(Moments){mean, &(double){0}, 1e-3, 0}, error);
}

static vadmm_status learn_means(Learner *learner, double *means, Arena *arena, Error *error) {
    const Rows *rows = learner->rows;
    int64_t columns = rows->features.columns;
    design_allocate(&learner->raw, &rows->features, arena);
    learner->picker = ARENA_NEW(arena, double, columns + 1);
    learner->values = ARENA_NEW(arena, double, rows->features.rows);
    learner->observed = ARENA_NEW(arena, double, rows->features.rows);
    TRY(team_check_memory(learner->team, arena, error));
    vector_fill(columns, 1, learner->raw.scale);
    vector_fill(columns, 0, means);
    for (int64_t k = 0; k < rows->imputed_count; k++)
        means[rows->imputed[k].column] = 1;
    team_max(learner->team, means, columns);
    for (int64_t j = 0; j < columns; j++) {
        bool has_gaps = means[j] > 0;
        means[j] = NAN;
        if (has_gaps)
            TRY(learn_mean(learner, j, &means[j], error));
    }
    return VADMM_OK;
}

vadmm_status imputed_means(Team *team, const Rows *rows, const double *weight, double *means,
                           Error *error) {
    Arena arena = {0};
    Learner learner = {.team = team, .rows = rows, .weight = weight};
    vadmm_status status = learn_means(&learner, means, &arena, error);
    arena_free(&arena);
    return status;
}
