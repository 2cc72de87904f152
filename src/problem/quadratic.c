#include "problem/quadratic.h"

#include "base/vector.h"
#include "linalg/operator.h"

static int64_t stored_values(int64_t size) {
    return size * size + size + 1;
}

void quadratic_allocate(Quadratic *quadratic, int64_t size, Arena *arena) {
    double *values = ARENA_NEW(arena, double, stored_values(size) + 2 * size);
    if (!values)
        return;
    double *last_z = values + stored_values(size);
    *quadratic =
        (Quadratic){size, values, values + size * size, last_z - 1, 0, last_z, last_z + size};
}

static void form(const Problem *problem, const double *weight, const GramWorkspace *work,
                 Quadratic *quadratic) {
    DoubleDouble square_sum = {0};
    for (int64_t i = 0; i < problem_rows(problem); i++)
        dd_accumulate(&square_sum, kept_if(weight[i] != 0, weight[i] * square(problem->target[i])));
    *quadratic->constant = (square_sum.high + square_sum.low) / 2;
    quadratic->depth = gram_sum_depth(&problem->design, weight, work);
    gram_form_with_target(&problem->design, weight, problem->target, work, quadratic->hessian,
                          quadratic->linear);
}

vadmm_status quadratic_form_parts(const Problem *problem, int64_t count, PartWeights *weights_of,
                                  void *context, Arena *arena, Quadratic **parts, Error *error) {
    int64_t size = problem->design.size;
    GramWorkspace work;
    gram_allocate(&work, size, false, arena);
    work.stop = problem->stop;
    if (matrix_is_sparse(&problem->design.matrix))
        work.partial = ARENA_NEW(arena, double, size *size);
    Quadratic *made = ARENA_NEW(arena, Quadratic, count);
    for (int64_t k = 0; made && k < count; k++)
        quadratic_allocate(&made[k], size, arena);
    TRY(team_check_memory(problem->team, arena, error));
    // Every rank must reach one verdict, and a stop leaves the matrices unfinished.
    int64_t most[] = {0, 0};
    for (int64_t k = 0; k < count; k++) {
        form(problem, weights_of(context, k), &work, &made[k]);
        most[0] = max_count(most[0], made[k].depth);
    }
    most[1] = stop_is_requested(problem->stop);
    team_max_counts(problem->team, most, 2);
    for (int64_t k = 0; k < count; k++)
        made[k].depth = most[0];
    *parts = most[1] ? NULL : made;
    return VADMM_OK;
}

static const double *own_weights(void *problem, int64_t part) {
    (void)part;
    return ((const Problem *)problem)->weight;
}

vadmm_status quadratic_attach(Problem *problem, Arena *arena, Error *error) {
    Quadratic *quadratic = NULL;
    TRY(quadratic_form_parts(problem, 1, own_weights, problem, arena, &quadratic, error));
    problem->quadratic = quadratic;
    return VADMM_OK;
}

void quadratic_sum(const Quadratic *parts, int64_t count, int64_t skipped, double factor,
                   Quadratic *sum) {
    int64_t values = stored_values(sum->size);
    vector_fill(values + 2 * sum->size, 0, sum->hessian);
    for (int64_t part = 0; part < count; part++) {
        if (part != skipped)
            vector_add(values, factor, parts[part].hessian, sum->hessian);
        sum->depth = max_count(sum->depth, parts[part].depth + count + 4);
    }
}

double quadratic_evaluate(const Quadratic *quadratic, const double *z, double *gradient) {
    int64_t size = quadratic->size;
    if (memcmp(z, quadratic->last_z, (size_t)(size - 1) * sizeof *z) != 0) {
        Operator hessian = operator_dense(size, size, quadratic->hessian);
        vector_copy(size - 1, z, quadratic->last_z);
        operator_apply_symmetric(&hessian, quadratic->last_z, quadratic->last_product);
    }
    vector_combine(size, quadratic->last_product, z[size - 1],
                   quadratic->hessian + (size - 1) * size, gradient);
    double value = *quadratic->constant + vector_dot(size, z, gradient) / 2 -
                   vector_dot(size, z, quadratic->linear);
    vector_add(size, -1, quadratic->linear, gradient);
    return value;
}
