#include "admm/metric.h"

#include <cblas.h>

#include "base/vector.h"
#include "linalg/cholesky.h"
#include "linalg/sparse_cholesky.h"

static OperatorKind wider(OperatorKind a, OperatorKind b) {
    return a > b ? a : b;
}

static bool needs_product(const StepMetric *metric) {
    return metric->map->kind != OPERATOR_SCALAR &&
           wider(metric->map->kind, metric->weight->kind) == OPERATOR_DENSE;
}

static bool adds_proximal(const StepMetric *metric) {
    return !metric->team || team_is_root(metric->team);
}

void step_metric_allocate(StepMetric *metric, Arena *arena) {
    if (metric->lambda > 0)
        return;
    Operator proximal = adds_proximal(metric) || metric->agreed ? *metric->proximal : (Operator){0};
    OperatorKind own = wider(wider(metric->map->kind, metric->weight->kind), proximal.kind);
    int64_t needs[] = {wider(own, metric->kind), proximal.scale != 0};
    if (metric->team && !metric->agreed)
        team_max_counts(metric->team, needs, 2);
    metric->kind = (OperatorKind)needs[0];
    metric->proportional = !needs[1];
    bool summed = metric->team && (metric->team->size > 1 || metric->kind != metric->weight->kind);
    if (summed || !metric->proportional || metric->map->kind != OPERATOR_SCALAR)
        metric->values = ARENA_UNSET(arena, double, operator_storage(metric->kind, metric->size));
    if (needs_product(metric))
        metric->products = ARENA_NEW(arena, double, 2 * metric->map->rows * metric->size);
}

// values += factor * C'LC, for a C or an L that is dense.
static void add_dense_product(const StepMetric *metric, double factor) {
    int64_t rows = metric->map->rows;
    int64_t size = metric->size;
    double *columns = metric->products;
    double *weighted = columns + rows * size;
    for (int64_t j = 0; j < size; j++) {
        for (int64_t i = 0; i < rows; i++)
            columns[j * rows + i] = operator_entry(metric->map, i, j);
        operator_apply(metric->weight, columns + j * rows, weighted + j * rows);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)size, (int)size, (int)rows, factor,
                columns, (int)rows, weighted, (int)rows, 1, metric->values, (int)size);
}

// values += factor * C'LC
static void add_product(const StepMetric *metric, double factor) {
    const Operator *map = metric->map;
    Operator weight = *metric->weight;
    if (map->kind == OPERATOR_SCALAR) {
        weight.scale *= factor * square(map->scale);
        operator_add_to(&weight, metric->size, metric->kind, metric->values);
    } else if (needs_product(metric)) {
        add_dense_product(metric, factor);
    } else {
        int64_t step = metric->kind == OPERATOR_DENSE ? metric->size + 1 : 1;
        for (int64_t i = 0; i < metric->size; i++)
            metric->values[i * step] =
                factor * square(operator_entry(map, i, i)) * operator_entry(&weight, i, i);
    }
}

// Only the lower triangle travels. Packing moves each row towards the front, so it works in place.
static void sum_symmetric(Team *team, int64_t size, double *values) {
    for (int64_t i = 1; i < size; i++)
        memmove(values + packed_place(i, 0), values + i * size, (size_t)(i + 1) * sizeof *values);
    team_sum_to_root(team, values, packed_place(size, 0));
    if (!team_is_root(team))
        return;
    for (int64_t i = size - 1; i > 0; i--)
        memmove(values + i * size, values + packed_place(i, 0), (size_t)(i + 1) * sizeof *values);
    cholesky_mirror_lower(size, values);
}

void step_metric_form(const StepMetric *metric, double rho) {
    if (!metric->values)
        return;
    int64_t storage = operator_storage(metric->kind, metric->size);
    vector_fill(storage, 0, metric->values);
    if (metric->map->rows > 0 && metric->size > 0)
        add_product(metric, metric->proportional ? 1 : rho);
    if (metric->team && metric->team->size > 1 && metric->kind == OPERATOR_DENSE)
        sum_symmetric(metric->team, metric->size, metric->values);
    else if (metric->team)
        team_sum_to_root(metric->team, metric->values, storage);
    if (adds_proximal(metric))
        operator_add_to(metric->proximal, metric->size, metric->kind, metric->values);
}

Operator step_metric_operator(const StepMetric *metric, double rho) {
    if (metric->lambda > 0)
        return operator_scalar(metric->size, metric->lambda);
    if (!metric->values) {
        Operator multiple = *metric->weight;
        multiple.scale *= rho * square(metric->map->scale);
        return multiple;
    }
    double scale = metric->proportional ? rho : 1;
    if (metric->kind == OPERATOR_SCALAR)
        return operator_scalar(metric->size, scale * metric->values[0]);
    return (Operator){metric->kind, metric->size, metric->size, scale, metric->values};
}
