#include "steps/curvature.h"

#include "base/vector.h"
#include "linalg/row_loop.h"
#include "problem/quadratic.h"

void curvature_allocate(Curvature *curvature, const Problem *problem, OperatorKind kind,
                        MetricQuality quality, int64_t sample_stride, Arena *arena) {
    int64_t size = problem->design.size;
    *curvature = (Curvature){problem, kind, quality, .sample_stride = sample_stride};
    if (problem->own_weight == 0)
        return;
    curvature->values = ARENA_UNSET(arena, double, kind == OPERATOR_DENSE ? size * size : size);
    curvature->formed_at = ARENA_NEW(arena, double, problem_rows(problem));
    curvature->row_weight = ARENA_NEW(arena, double, problem_rows(problem));
    if (kind == OPERATOR_DENSE && !problem->quadratic)
        gram_allocate(&curvature->gram, size, curvature->quality != QUALITY_DOUBLE, arena);
}

// The scalar is stored as a diagonal, so that its value can change under the engine like the rest.
Operator curvature_operator(const Curvature *curvature) {
    int64_t size = curvature->problem->design.size;
    return curvature->kind == OPERATOR_DENSE ? operator_dense(size, size, curvature->values)
                                             : operator_diagonal(size, curvature->values);
}

// One short run of rows from each stretch, at a place that follows no period in the data.
void curvature_sample(const Curvature *curvature, double *weight) {
    const Problem *problem = curvature->problem;
    int64_t count = problem_rows(problem);
    int64_t stride = curvature->quality == QUALITY_SAMPLED ? curvature->sample_stride : 1;
    vector_fill(count, 0, weight);
    for (int64_t stretch = 0; stretch * stride * DESIGN_RUN < count; stretch++) {
        uint64_t place = ((uint64_t)stretch * UINT64_C(0x9E3779B97F4A7C15)) >> 32;
        int64_t first = DESIGN_RUN * (stretch * stride + (int64_t)(place * (uint64_t)stride >> 32));
        for (int64_t i = first; i < min_count(count, first + DESIGN_RUN); i++)
            weight[i] = (double)stride * problem->weight[i];
    }
}

typedef struct {
    const Curvature *curvature;
    const double *rows;
    double least;
} RowCurvatures;

static RowTotals weigh_by_curvature(const void *context, Range range) {
    const RowCurvatures task = *(const RowCurvatures *)context;
    for (int64_t i = range.first; i < range.end; i++) {
        task.curvature->formed_at[i] = task.rows[i];
        task.curvature->row_weight[i] *= task.rows[i] > task.least ? task.rows[i] : task.least;
    }
    return (RowTotals){0};
}

// Every row keeps a little curvature, so that L sees each direction in which the gradient can
// point.
static void choose_row_weights(Curvature *curvature, const double *rows, double level) {
    const Problem *problem = curvature->problem;
    curvature_sample(curvature, curvature->row_weight);
    double least = (problem->loss.type->piecewise ? 1e-2 : 1e-5) * level;
    if (rows)
        row_loop(problem_rows(problem), weigh_by_curvature,
                 &(RowCurvatures){curvature, rows, least});
}

static void form_dense(Curvature *curvature, double typical) {
    const Problem *problem = curvature->problem;
    int64_t size = problem->design.size;
    if (problem->quadratic)
        vector_copy(size * size, problem->quadratic->hessian, curvature->values);
    else if (curvature->quality == QUALITY_DOUBLE)
        gram_form(&problem->design, curvature->row_weight, &curvature->gram, curvature->values);
    else
        gram_form_single(&problem->design, curvature->row_weight, &curvature->gram,
                         curvature->values);
    // The ridge keeps L definite through its own rounding; coordinate descent inverts L outright.
    bool exact = curvature->quality == QUALITY_DOUBLE;
    double ridge = typical * (!exact ? 2e-6 : problem_has_kinks(problem) ? 1e-8 : 1e-11);
    for (int64_t j = 0; j < size; j++) {
        double *diagonal = &curvature->values[j * (size + 1)];
        bool missed = curvature->quality == QUALITY_SAMPLED && *diagonal < typical / 8;
        *diagonal = missed ? typical : *diagonal + ridge;
    }
}

// A rank that hardly sees a column still gets a share of it, or its x-step would be unbounded
// there.
static void form_diagonal(Curvature *curvature, double typical) {
    const Problem *problem = curvature->problem;
    gram_diagonal(&problem->design, curvature->row_weight, curvature->values);
    for (int64_t j = 0; j < problem->design.size; j++)
        curvature->values[j] += 0.1 * typical;
}

void curvature_form(Curvature *curvature, const double *rows, double level) {
    const Problem *problem = curvature->problem;
    if (problem->own_weight == 0)
        return;
    level = rows ? fmax(level, 1e-100) : 1;
    double typical = level * problem->own_weight;
    if (!problem->quadratic)
        choose_row_weights(curvature, rows, level);
    if (curvature->kind == OPERATOR_DENSE)
        form_dense(curvature, typical);
    else if (curvature->kind == OPERATOR_DIAGONAL)
        form_diagonal(curvature, typical);
    else
        vector_fill(problem->design.size, typical, curvature->values);
}

static VECTORISED RowTotals sum_drift(const void *context, Range range) {
    const RowCurvatures *task = context;
    const double *weight = task->curvature->problem->weight;
    const double *formed_at = task->curvature->formed_at;
    const double *rows = task->rows;
    double drift = 0;
#pragma omp simd reduction(+ : drift)
    for (int64_t i = range.first; i < range.end; i++)
        drift += weight[i] * fabs(rows[i] - formed_at[i]);
    return (RowTotals){.sums = {{drift, 0}}};
}

double curvature_drift(const Curvature *curvature, const double *rows) {
    const Problem *problem = curvature->problem;
    int64_t count = problem->own_weight > 0 ? problem_rows(problem) : 0;
    return row_loop(count, sum_drift, &(RowCurvatures){curvature, .rows = rows}).sums[0].high;
}
