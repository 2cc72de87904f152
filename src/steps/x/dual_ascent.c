#include "steps/x/dual_ascent.h"

#include <cblas.h>

#include "base/vector.h"

typedef struct {
    int64_t count;
    const int32_t *column;
    const double *value;
} Entries;

void dual_ascent_allocate(DualAscent *ascent, Arena *arena) {
    const Design *design = &ascent->problem->design;
    double **vectors[] = {&ascent->x,         &ascent->correlation, &ascent->base,
                          &ascent->base_move, &ascent->entries,     &ascent->move};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, design->size);
    if (ascent->metric->factor)
        ascent->inverse = ARENA_NEW(arena, double, ascent->size * ascent->size);
    ascent->all_columns = ARENA_NEW(arena, int32_t, design->size);
    for (int64_t j = 0; ascent->all_columns && j < design->size; j++)
        ascent->all_columns[j] = (int32_t)j;
    for (int64_t j = 0; ascent->base && matrix_is_sparse(&design->matrix) && j < design->size; j++)
        ascent->base[j] = (j < design->size - 1 ? -design->centre[j] : 1) * design->scale[j];
}

// A product with the inverse is several times as fast as two triangular solves.
static void apply_inverse(const DualAscent *ascent, const double *in, double *out) {
    Operator inverse = ascent->metric->source;
    if (inverse.kind != OPERATOR_DENSE) {
        vector_copy(inverse.rows, in, out);
        cholesky_solve(ascent->metric, out);
        return;
    }
    inverse.values = ascent->inverse;
    inverse.scale = 1 / inverse.scale;
    operator_apply(&inverse, in, out);
}

static Entries load_row(const DualAscent *ascent, int64_t i) {
    const Design *design = &ascent->problem->design;
    const Matrix *matrix = &design->matrix;
    if (!matrix_is_sparse(matrix)) {
        design_row(design, i, 1, ascent->entries);
        return (Entries){ascent->size, ascent->all_columns, ascent->entries};
    }
    int64_t start = matrix->row_start[i];
    Entries row = {matrix->row_start[i + 1] - start, matrix->column + start, ascent->entries};
    const double *values = matrix_rows(matrix, i, 1, ascent->entries);
    for (int64_t k = 0; k < row.count; k++)
        ascent->entries[k] = values[k] * design->scale[row.column[k]];
    return row;
}

static double product(const DualAscent *ascent, const Entries *row, const double *values) {
    if (row->column == ascent->all_columns)
        return cblas_ddot((int)row->count, row->value, 1, values, 1);
    double sum = 0;
    for (int64_t k = 0; k < row->count; k++)
        sum += row->value[k] * values[row->column[k]];
    return sum;
}

// The inverse metric times the row's own entries.
static Entries own_move(const DualAscent *ascent, const Entries *row) {
    const Operator *metric = &ascent->metric->source;
    int64_t size = metric->rows;
    if (row->column == ascent->all_columns) {
        apply_inverse(ascent, row->value, ascent->move);
    } else if (metric->kind == OPERATOR_DENSE) {
        vector_fill(size, 0, ascent->move);
        for (int64_t k = 0; k < row->count; k++)
            cblas_daxpy((int)size, row->value[k] / metric->scale,
                        ascent->inverse + row->column[k] * size, 1, ascent->move, 1);
    } else {
        for (int64_t k = 0; k < row->count; k++)
            ascent->move[k] = row->value[k] / (metric->scale * (metric->kind == OPERATOR_DIAGONAL
                                                                    ? metric->values[row->column[k]]
                                                                    : 1));
        return (Entries){row->count, row->column, ascent->move};
    }
    return (Entries){size, ascent->all_columns, ascent->move};
}

static bool update_row(DualAscent *ascent, int64_t i, double *x) {
    const Problem *problem = ascent->problem;
    Entries row = load_row(ascent, i);
    double cross = row.column == ascent->all_columns ? 0 : product(ascent, &row, ascent->base_move);
    double eta = product(ascent, &row, x) + ascent->lazy * cross + ascent->base_product;
    double residual = eta - problem->target[i];
    DualBox box = problem->loss.type->box(&problem->loss, problem->target[i]);
    double dual = ascent->dual[i];
    if (residual == 0 || dual == (residual > 0 ? box.upper : box.lower))
        return false;
    Entries move = own_move(ascent, &row);
    double own = move.column == row.column ? vector_dot(row.count, row.value, move.value)
                                           : product(ascent, &row, move.value);
    double response = fmax(0, problem->weight[i] * (own + 2 * cross + ascent->base_energy));
    ascent->dual[i] = clamp(dual + residual / response, box.lower, box.upper);
    double change = problem->weight[i] * (dual - ascent->dual[i]);
    for (int64_t k = 0; k < move.count; k++)
        x[move.column[k]] += change * move.value[k];
    ascent->lazy += change;
    ascent->base_product += change * (cross + ascent->base_energy);
    return true;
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

int64_t dual_ascent_epoch(DualAscent *ascent, const Subproblem *subproblem, int64_t epoch) {
    enum { ROWS_BETWEEN_POLLS = 64 };
    const Problem *problem = ascent->problem;
    int64_t rows = problem_rows(problem);
    int64_t stride = scattering_stride(rows, subproblem->iteration * 7 + epoch);
    int64_t moved = 0;
    ascent->lazy = 0;
    ascent->base_product = vector_dot(ascent->size, ascent->base, ascent->x);
    for (int64_t visited = 0, i = 0; visited < rows; visited++, i = (i + stride) % rows) {
        if (problem->weight[i] > 0 && update_row(ascent, i, ascent->x) &&
            ++moved % ROWS_BETWEEN_POLLS == 0 && subproblem_must_stop(subproblem))
            break;
    }
    vector_add(ascent->size, ascent->lazy, ascent->base_move, ascent->x);
    return moved;
}

static void weigh_slopes(void *context, int64_t first, int64_t count, const double *eta,
                         double *multiplier) {
    (void)eta;
    const DualAscent *ascent = context;
    for (int64_t i = 0; i < count; i++)
        multiplier[i] = ascent->problem->weight[first + i] * ascent->dual[first + i];
}

static void check_rows(void *context, int64_t first, int64_t count, const double *eta,
                       double *multiplier) {
    DualAscent *ascent = context;
    const Problem *problem = ascent->problem;
    LossRows rows = {count, eta, problem->target + first, problem->weight + first};
    ascent->slack += problem->loss.type->slack(&problem->loss, &rows, ascent->dual + first, 1);
    if (ascent->eta)
        vector_copy(count, eta, ascent->eta + first);
    weigh_slopes(ascent, first, count, eta, multiplier);
}

// The rows' slack, and what rounding has put between x and the slopes.
double dual_ascent_gap(DualAscent *ascent, const Subproblem *subproblem) {
    int64_t size = ascent->size;
    ascent->slack = 0;
    design_sweep(&ascent->problem->design, ascent->x, check_rows, ascent, ascent->correlation);
    vector_combine(size, ascent->x, -1, subproblem->anchor, ascent->move);
    operator_apply(&subproblem->metric, ascent->move, ascent->entries);
    vector_add(size, 1, subproblem->slope, ascent->entries);
    vector_add(size, 1, ascent->correlation, ascent->entries);
    return ascent->slack + cholesky_inverse_form(ascent->metric, ascent->entries) / 2;
}

void dual_ascent_correlate(DualAscent *ascent) {
    design_sweep(&ascent->problem->design, NULL, weigh_slopes, ascent, ascent->correlation);
}

bool dual_ascent_start(DualAscent *ascent, const Subproblem *subproblem) {
    int64_t size = ascent->size;
    if (ascent->inverse && !ascent->inverse_is_valid &&
        !cholesky_invert(ascent->metric, ascent->inverse))
        return false;
    ascent->inverse_is_valid = true;
    apply_inverse(ascent, ascent->base, ascent->base_move);
    ascent->base_energy = vector_dot(size, ascent->base, ascent->base_move);
    vector_combine(size, subproblem->slope, 1, ascent->correlation, ascent->move);
    cholesky_solve(ascent->metric, ascent->move);
    vector_combine(size, subproblem->anchor, -1, ascent->move, ascent->x);
    return true;
}
