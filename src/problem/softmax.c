#include "problem/softmax.h"

#include "base/vector.h"
#include "functions/loss/multinomial.h"

enum { TOTAL_LOSS, TOTAL_CURVATURE };

static vadmm_status expand_penalty(Softmax *model, double lambda, Arena *arena, Error *error) {
    const Penalty *of_columns = &model->problem->penalty;
    double *unit = ARENA_NEW(arena, double, model->size);
    double *factor = ARENA_NEW(arena, double, model->size);
    int64_t *group = of_columns->group ? ARENA_NEW(arena, int64_t, model->size) : NULL;
    TRY(arena_status(arena, error));
    for (int64_t c = 0; c < model->size; c++) {
        unit[c] = of_columns->unit[c / model->classes];
        factor[c] = of_columns->factor[c / model->classes];
        if (group)
            group[c] = c / model->classes;
    }
    model->penalty =
        (Penalty){of_columns->type, model->size,      lambda,        of_columns->l1_ratio,
                  .unit = unit,     .factor = factor, .group = group};
    return penalty_prepare(&model->penalty, arena, error);
}

static vadmm_status allocate(const Problem *problem, double lambda, double *probability,
                             Arena *arena, Softmax *model, Error *error) {
    int64_t classes = problem->many.count;
    *model = (Softmax){problem, classes, problem_coordinates(problem), .probability = probability};
    model->z = ARENA_NEW(arena, double, model->size);
    model->gradient = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    model->own_gradient = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    model->scratch = ARENA_NEW(arena, double, design_wide_scratch(&problem->design, classes));
    expand_penalty(model, lambda, arena, error);
    return team_check_memory(problem->team, arena, error);
}

vadmm_status softmax_create(const Problem *problem, double lambda, Arena *arena, Softmax *model,
                            Error *error) {
    double *probability = ARENA_NEW(arena, double, problem_rows(problem) * problem->many.count);
    return allocate(problem, lambda, probability, arena, model, error);
}

vadmm_status softmax_restrict(const Softmax *whole, int64_t *columns, int64_t count, Arena *arena,
                              Softmax *part, Error *error) {
    int64_t classes = whole->classes;
    Problem *problem = ARENA_NEW(arena, Problem, 1);
    TRY(team_check_memory(whole->problem->team, arena, error));
    TRY(problem_restrict(whole->problem, columns, count, arena, problem, error));
    TRY(allocate(problem, whole->penalty.lambda, whole->probability, arena, part, error));
    for (int64_t j = 0; j <= count; j++) {
        int64_t from = columns[j] * classes;
        vector_copy(classes, whole->z + from, part->z + j * classes);
        vector_copy(classes, whole->gradient + from, part->gradient + j * classes);
        vector_copy(classes, whole->own_gradient + from, part->own_gradient + j * classes);
    }
    part->loss = whole->loss;
    part->objective = whole->objective;
    part->curvature = whole->curvature;
    return VADMM_OK;
}

// The root decides, as logarithms differ by node.
void softmax_start_null(Softmax *model) {
    const Problem *problem = model->problem;
    double *intercept = model->z + model->size - model->classes;
    vector_fill(model->size, 0, model->z);
    if (!softmax_is_free(model, problem->design.size - 1))
        return;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        intercept[(int64_t)problem->target[i]] += problem->weight[i];
    team_sum(problem->team, intercept, model->classes);
    for (int64_t k = 0; k < model->classes; k++)
        intercept[k] = log(fmax(intercept[k], DBL_MIN));
    team_broadcast(problem->team, intercept, model->classes * (int64_t)sizeof *intercept,
                   TEAM_ROOT);
    softmax_centre(model);
}

void softmax_centre(Softmax *model) {
    for (int64_t j = 0; j < model->problem->design.size; j++) {
        double *own = model->z + j * model->classes;
        if (!softmax_is_free(model, j))
            continue;
        double mean = vector_sum(model->classes, own) / (double)model->classes;
        for (int64_t k = 0; k < model->classes; k++)
            own[k] -= mean;
    }
}

bool softmax_has_free_columns(const Softmax *model) {
    for (int64_t j = 0; j < model->problem->design.matrix.columns; j++)
        if (softmax_is_free(model, j))
            return true;
    return false;
}

WideSweep softmax_sweep(const Softmax *model, const double *z, double *sums) {
    return (WideSweep){&model->problem->design, model->classes, model->problem->weight,   z,
                       .context = model,        .sums = sums,   .scratch = model->scratch};
}

static void map_to_slopes(const void *context, const WideBlock *block) {
    const Softmax *model = context;
    int64_t classes = model->classes;
    int64_t label[WIDE_BLOCK_LIMIT] = {0};
    double loss[WIDE_BLOCK_LIMIT];
    double sum = 0;
    for (int64_t r = 0; r < block->count; r++)
        label[r] = (int64_t)model->problem->target[block->rows[r]];
    multinomial_probabilities(block->count, classes, label, block->values, loss);
    for (int64_t r = 0; r < block->count; r++) {
        double weight = model->problem->weight[block->rows[r]];
        double *row = block->values + r * classes;
        vector_copy(classes, row, model->probability + block->rows[r] * classes);
        sum += weight * loss[r];
        block->totals[TOTAL_CURVATURE] += weight * multinomial_curvature(classes, row);
        multinomial_slopes(classes, label[r], weight, row);
    }
    block->totals[TOTAL_LOSS] += sum;
}

void softmax_evaluate(Softmax *model) {
    WideSweep sweep = softmax_sweep(model, model->z, model->own_gradient);
    sweep.map = map_to_slopes;
    design_sweep_wide(&sweep);
    vector_copy(model->size + WIDE_SUMS, model->own_gradient, model->gradient);
    team_sum(model->problem->team, model->gradient, model->size + WIDE_SUMS);
    model->loss = model->gradient[model->size + TOTAL_LOSS];
    model->curvature = model->gradient[model->size + TOTAL_CURVATURE];
    model->objective = model->loss + penalty_value(&model->penalty, model->z);
}

typedef struct {
    const Softmax *model;
    const double *weight;
} Product;

static void map_to_product(const void *context, const WideBlock *block) {
    const Product *product = context;
    int64_t classes = product->model->classes;
    for (int64_t r = 0; r < block->count; r++) {
        const double *probability = product->model->probability + block->rows[r] * classes;
        double *row = block->values + r * classes;
        double mean = vector_dot(classes, probability, row);
        for (int64_t k = 0; k < classes; k++)
            row[k] = product->weight[block->rows[r]] * probability[k] * (row[k] - mean);
    }
}

void softmax_apply_hessian(const Softmax *model, const double *weight, const double *in,
                           double *out) {
    WideSweep sweep = softmax_sweep(model, in, out);
    Product product = {model, weight};
    sweep.chosen = weight;
    sweep.map = map_to_product;
    sweep.context = &product;
    design_sweep_wide(&sweep);
    team_sum(model->problem->team, out, model->size);
}
