#include "steps/x/dual_step.h"

#include <cblas.h>

#include "base/vector.h"

typedef struct {
    int64_t count;
    const int32_t *column;
    const double *value;
} Entries;

void dual_step_allocate(DualStep *step, OperatorKind kind, Arena *arena) {
    const Design *design = &step->problem->design;
    cholesky_allocate(&step->factor.cholesky, kind, design->size, arena);
    step->base = ARENA_NEW(arena, double, design->size);
    step->base_move = ARENA_NEW(arena, double, design->size);
    step->entries = ARENA_NEW(arena, double, design->size);
    step->move = ARENA_NEW(arena, double, design->size);
    step->all_columns = ARENA_NEW(arena, int32_t, design->size);
    for (int64_t j = 0; step->all_columns && j < design->size; j++)
        step->all_columns[j] = (int32_t)j;
    for (int64_t j = 0; step->base && matrix_is_sparse(&design->matrix) && j < design->size; j++)
        step->base[j] = (j < design->size - 1 ? -design->centre[j] : 1) * design->scale[j];
}

static void apply_inverse(const DualStep *step, const double *in, double *out) {
    const Cholesky *cholesky = &step->factor.cholesky;
    Operator inverse = cholesky->source;
    if (inverse.kind != OPERATOR_DENSE) {
        vector_copy(inverse.rows, in, out);
        cholesky_solve(cholesky, out);
        return;
    }
    inverse.values = cholesky->factor;
    inverse.scale = 1 / inverse.scale;
    operator_apply(&inverse, in, out);
}

static Entries load_row(const DualStep *step, int64_t i) {
    const Design *design = &step->problem->design;
    const Matrix *matrix = &design->matrix;
    if (!matrix_is_sparse(matrix)) {
        design_row(design, i, 1, step->entries);
        return (Entries){design->size, step->all_columns, step->entries};
    }
    int64_t start = matrix->row_start[i];
    Entries row = {matrix->row_start[i + 1] - start, matrix->column + start, step->entries};
    for (int64_t k = 0; k < row.count; k++)
        step->entries[k] = matrix->values[start + k] * design->scale[row.column[k]];
    return row;
}

static double product(const DualStep *step, const Entries *row, const double *values) {
    if (row->column == step->all_columns)
        return cblas_ddot((int)row->count, row->value, 1, values, 1);
    double sum = 0;
    for (int64_t k = 0; k < row->count; k++)
        sum += row->value[k] * values[row->column[k]];
    return sum;
}

// The inverse metric times the row's own entries.
static Entries own_move(const DualStep *step, const Entries *row) {
    const Cholesky *cholesky = &step->factor.cholesky;
    const Operator *metric = &cholesky->source;
    int64_t size = metric->rows;
    if (row->column == step->all_columns) {
        apply_inverse(step, row->value, step->move);
    } else if (metric->kind == OPERATOR_DENSE) {
        vector_fill(size, 0, step->move);
        for (int64_t k = 0; k < row->count; k++)
            cblas_daxpy((int)size, row->value[k] / metric->scale,
                        cholesky->factor + row->column[k] * size, 1, step->move, 1);
    } else {
        for (int64_t k = 0; k < row->count; k++)
            step->move[k] = row->value[k] / (metric->scale * metric->values[row->column[k]]);
        return (Entries){row->count, row->column, step->move};
    }
    return (Entries){size, step->all_columns, step->move};
}

static void update_row(DualStep *step, int64_t i, double *x) {
    const Problem *problem = step->problem;
    Entries row = load_row(step, i);
    double cross = row.column == step->all_columns ? 0 : product(step, &row, step->base_move);
    double eta = product(step, &row, x) + step->lazy * cross + step->base_product;
    double residual = eta - problem->target[i];
    DualBox box = problem->loss.type->box(&problem->loss, problem->target[i]);
    double dual = step->dual[i];
    if (residual == 0 || dual == (residual > 0 ? box.upper : box.lower))
        return;
    Entries move = own_move(step, &row);
    double own = move.column == row.column ? vector_dot(row.count, row.value, move.value)
                                           : product(step, &row, move.value);
    double response = fmax(0, problem->weight[i] * (own + 2 * cross + step->base_energy));
    step->dual[i] = clamp(dual + residual / response, box.lower, box.upper);
    double push = problem->weight[i] * (dual - step->dual[i]);
    for (int64_t k = 0; k < move.count; k++)
        x[move.column[k]] += push * move.value[k];
    step->lazy += push;
    step->base_product += push * (cross + step->base_energy);
}

// A stride near a golden section of the rows and prime to their number visits each row once and
// keeps neighbours apart, so sorted rows do no harm. It changes with the epoch.
static int64_t scattering_stride(int64_t rows, int64_t epoch) {
    double turn = 0.6180339887 * (double)(epoch % 1000 + 1);
    for (int64_t stride = 1 + (int64_t)((turn - floor(turn)) * (double)rows);; stride++) {
        int64_t a = rows;
        for (int64_t b = stride; b != 0;) {
            int64_t rest = a % b;
            a = b;
            b = rest;
        }
        if (a == 1)
            return stride;
    }
}

static void run_epoch(DualStep *step, int64_t epoch, double *x) {
    const Problem *problem = step->problem;
    int64_t rows = problem_rows(problem);
    int64_t stride = scattering_stride(rows, epoch);
    step->lazy = 0;
    step->base_product = vector_dot(problem->design.size, step->base, x);
    for (int64_t visited = 0, i = 0; visited < rows; visited++, i = (i + stride) % rows)
        if (problem->weight[i] > 0)
            update_row(step, i, x);
    vector_add(problem->design.size, step->lazy, step->base_move, x);
}

static void check_rows(void *context, int64_t first, int64_t count, const double *eta,
                       double *multiplier) {
    DualStep *step = context;
    const Problem *problem = step->problem;
    LossRows rows = {count, eta, problem->target + first, problem->weight + first};
    step->slack += problem->loss.type->slack(&problem->loss, &rows, step->dual + first, 1);
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = rows.weight[i] * step->dual[first + i];
}

// The subproblem's duality gap: the rows' slack, and what rounding has put between x and the dual.
static double duality_gap(DualStep *step, const Subproblem *subproblem, const double *x) {
    int64_t size = subproblem->size;
    step->slack = 0;
    design_sweep(&step->problem->design, x, check_rows, step, step->correlation);
    vector_combine(size, x, -1, subproblem->anchor, step->move);
    operator_apply(&subproblem->metric, step->move, step->entries);
    vector_add(size, 1, subproblem->slope, step->entries);
    vector_add(size, 1, step->correlation, step->entries);
    apply_inverse(step, step->entries, step->move);
    return step->slack + fabs(vector_dot(size, step->entries, step->move)) / 2;
}

double dual_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    DualStep *step = context;
    int64_t size = subproblem->size;
    FactorChange change = metric_factor_update(&step->factor, subproblem);
    if (change == FACTOR_FAILED)
        return NAN;
    if (change == FACTOR_NEW && subproblem->metric.kind == OPERATOR_DENSE)
        cholesky_invert(&step->factor.cholesky);
    apply_inverse(step, step->base, step->base_move);
    step->base_energy = vector_dot(size, step->base, step->base_move);
    vector_combine(size, subproblem->slope, 1, step->correlation, step->entries);
    apply_inverse(step, step->entries, step->move);
    vector_combine(size, subproblem->anchor, -1, step->move, solution);

    double rounding = 1e-15 * step->problem->target_spread * step->problem->own_weight;
    double gap = INFINITY;
    for (int64_t epoch = 0;
         epoch < step->most_epochs && gap > fmax(subproblem->tolerance, rounding); epoch++) {
        run_epoch(step, subproblem->iteration * 7 + epoch, solution);
        gap = duality_gap(step, subproblem, solution);
    }
    return gap;
}
