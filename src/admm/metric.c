// Forms the metrics of the two steps, Lambda1 = rho A'LA + Mx and Lambda2 = rho B'LB + Mz.
#include <cblas.h>

#include "admm/workspace.h"
#include "base/vector.h"

static OperatorKind wider(OperatorKind a, OperatorKind b) {
    return a > b ? a : b;
}

static bool needs_product(const Operator *map, const Operator *weight) {
    return map->kind != OPERATOR_SCALAR && wider(map->kind, weight->kind) == OPERATOR_DENSE;
}

static void allocate_x_metric(Admm *admm, Arena *arena) {
    const AdmmScheme *scheme = &admm->scheme;
    StepMetric *metric = &admm->workspace->x_metric;
    if (scheme->lambda_x > 0)
        return;
    metric->proportional = scheme->x_proximal.scale == 0;
    metric->kind = wider(wider(admm->problem.a.kind, scheme->weight.kind), scheme->x_proximal.kind);
    if (!metric->proportional || admm->problem.a.kind != OPERATOR_SCALAR)
        metric->values =
            ARENA_NEW(arena, double, operator_storage(metric->kind, admm->problem.x_size));
}

static void allocate_z_metric(Admm *admm, Arena *arena) {
    const AdmmScheme *scheme = &admm->scheme;
    StepMetric *metric = &admm->workspace->z_metric;
    if (scheme->lambda_z > 0)
        return;
    Operator proximal = team_is_root(admm->team) ? scheme->z_proximal : (Operator){0};
    int64_t needs[] = {wider(wider(admm->problem.b.kind, scheme->weight.kind), proximal.kind),
                       proximal.scale != 0};
    team_max_counts(admm->team, needs, 2);
    metric->kind = (OperatorKind)needs[0];
    metric->proportional = !needs[1];
    metric->values = ARENA_NEW(arena, double, operator_storage(metric->kind, admm->problem.z_size));
}

void metric_allocate(Admm *admm, Arena *arena) {
    const AdmmProblem *problem = &admm->problem;
    allocate_x_metric(admm, arena);
    allocate_z_metric(admm, arena);
    if (needs_product(&problem->a, &admm->scheme.weight) ||
        needs_product(&problem->b, &admm->scheme.weight))
        admm->workspace->weighted_map = ARENA_NEW(
            arena, double, 2 * problem->constraints * max_count(problem->x_size, problem->z_size));
}

// values += factor * C'LC, for a C or an L that is dense.
static void add_dense_product(const Admm *admm, const Operator *map, double factor,
                              double *values) {
    int64_t rows = map->rows;
    int64_t size = map->columns;
    double *columns = admm->workspace->weighted_map;
    double *weighted = columns + rows * size;
    for (int64_t j = 0; j < size; j++) {
        for (int64_t i = 0; i < rows; i++)
            columns[j * rows + i] = operator_entry(map, i, j);
        operator_apply(&admm->scheme.weight, columns + j * rows, weighted + j * rows);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)size, (int)size, (int)rows, factor,
                columns, (int)rows, weighted, (int)rows, 1, values, (int)size);
}

// values = factor * C'LC, stored as the metric's kind.
static void form_product(const Admm *admm, const Operator *map, double factor, int64_t size,
                         const StepMetric *metric) {
    Operator weight = admm->scheme.weight;
    vector_fill(operator_storage(metric->kind, size), 0, metric->values);
    if (admm->problem.constraints == 0 || size == 0)
        return;
    if (map->kind == OPERATOR_SCALAR) {
        weight.scale *= factor * square(map->scale);
        operator_add_to(&weight, size, metric->kind, metric->values);
    } else if (needs_product(map, &weight)) {
        add_dense_product(admm, map, factor, metric->values);
    } else {
        int64_t step = metric->kind == OPERATOR_DENSE ? size + 1 : 1;
        for (int64_t i = 0; i < size; i++)
            metric->values[i * step] =
                factor * square(operator_entry(map, i, i)) * operator_entry(&weight, i, i);
    }
}

static Operator stored_metric(const StepMetric *metric, int64_t size, double rho) {
    double scale = metric->proportional ? rho : 1;
    if (metric->kind == OPERATOR_SCALAR)
        return operator_scalar(size, scale * metric->values[0]);
    return (Operator){metric->kind, size, size, scale, metric->values};
}

static Operator x_metric(const Admm *admm) {
    const StepMetric *metric = &admm->workspace->x_metric;
    int64_t size = admm->problem.x_size;
    if (admm->scheme.lambda_x > 0)
        return operator_scalar(size, admm->scheme.lambda_x);
    if (metric->values)
        return stored_metric(metric, size, admm->scheme.rho);
    Operator multiple = admm->scheme.weight;
    multiple.scale *= admm->scheme.rho * square(admm->problem.a.scale);
    return multiple;
}

static void publish_metrics(Admm *admm) {
    int64_t size = admm->problem.z_size;
    admm->x_subproblem.metric = x_metric(admm);
    admm->z_subproblem.metric =
        admm->workspace->z_metric.values
            ? stored_metric(&admm->workspace->z_metric, size, admm->scheme.rho)
            : operator_scalar(size, admm->scheme.lambda_z);
}

void admm_update_metric(Admm *admm) {
    const AdmmProblem *problem = &admm->problem;
    const AdmmScheme *scheme = &admm->scheme;
    const StepMetric *x = &admm->workspace->x_metric;
    const StepMetric *z = &admm->workspace->z_metric;
    if (x->values) {
        form_product(admm, &problem->a, x->proportional ? 1 : scheme->rho, problem->x_size, x);
        operator_add_to(&scheme->x_proximal, problem->x_size, x->kind, x->values);
    }
    if (z->values) {
        form_product(admm, &problem->b, z->proportional ? 1 : scheme->rho, problem->z_size, z);
        team_sum_to_root(admm->team, z->values, operator_storage(z->kind, problem->z_size));
        if (team_is_root(admm->team))
            operator_add_to(&scheme->z_proximal, problem->z_size, z->kind, z->values);
    }
    publish_metrics(admm);
    admm->x_subproblem.metric_version++;
    admm->z_subproblem.metric_version++;
    operator_apply(&scheme->weight, admm->residual, admm->weighted_residual);
    vector_scale(problem->constraints, scheme->rho, admm->weighted_residual);
}

void admm_set_rho(Admm *admm, double rho) {
    const AdmmWorkspace *work = admm->workspace;
    vector_scale(admm->problem.constraints, rho / admm->scheme.rho, admm->weighted_residual);
    admm->scheme.rho = rho;
    bool rho_is_in_values = (work->x_metric.values && !work->x_metric.proportional) ||
                            (work->z_metric.values && !work->z_metric.proportional);
    if (team_any(admm->team, rho_is_in_values))
        admm_update_metric(admm);
    else
        publish_metrics(admm);
}
