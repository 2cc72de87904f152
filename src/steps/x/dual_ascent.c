#include "steps/x/dual_ascent.h"

#include <cblas.h>

#include "base/vector.h"

typedef struct {
    int64_t count;
    const int32_t *column;
    const double *value;
} Entries;

// The row's own entries, in the inverse metric, times the base and times themselves.
struct AscentRow {
    double cross, own;
};

void dual_ascent_allocate(DualAscent *ascent, Arena *arena) {
    const Design *design = &ascent->problem->design;
    double **vectors[] = {&ascent->x, &ascent->correlation, &ascent->base_move, &ascent->entries,
                          &ascent->move};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, design->size);
    if (ascent->metric->factor)
        ascent->inverse = ARENA_NEW(arena, double, ascent->size * ascent->size);
    else if (matrix_is_sparse(&design->matrix)) {
        ascent->table = ARENA_NEW(arena, double, 2 * design->size);
        ascent->rows = ARENA_NEW(arena, struct AscentRow, design->matrix.rows);
    }
    int64_t dense_size = matrix_is_sparse(&design->matrix) ? 0 : design->size;
    ascent->all_columns = ARENA_NEW(arena, int32_t, dense_size);
    for (int64_t j = 0; ascent->all_columns && j < dense_size; j++)
        ascent->all_columns[j] = (int32_t)j;
}

static inline double base_entry(const Design *design, int64_t j) {
    double unscaled = j < design->size - 1 ? -design->centre[j] : 1;
    return matrix_is_sparse(&design->matrix) ? unscaled * design->scale[j] : 0;
}

static double base_times(const DualAscent *ascent, const double *values) {
    double sum = 0;
    for (int64_t j = 0; j < ascent->size; j++)
        sum += base_entry(&ascent->problem->design, j) * values[j];
    return sum;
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

static Entries stored_row(const DualAscent *ascent, int64_t i) {
    const Matrix *matrix = &ascent->problem->design.matrix;
    int64_t start = matrix->row_start[i];
    return (Entries){matrix->row_start[i + 1] - start, matrix->column + start,
                     matrix_rows(matrix, i, 1, ascent->entries)};
}

static Entries load_row(const DualAscent *ascent, int64_t i) {
    const Design *design = &ascent->problem->design;
    if (!matrix_is_sparse(&design->matrix)) {
        design_row(design, i, 1, ascent->entries);
        return (Entries){ascent->size, ascent->all_columns, ascent->entries};
    }
    Entries row = stored_row(ascent, i);
    for (int64_t k = 0; k < row.count; k++)
        ascent->entries[k] = row.value[k] * design->scale[row.column[k]];
    return (Entries){row.count, row.column, ascent->entries};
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
static void find_move(const DualAscent *ascent, const Entries *row) {
    const Operator *metric = &ascent->metric->source;
    int64_t size = metric->rows;
    if (row->column == ascent->all_columns) {
        apply_inverse(ascent, row->value, ascent->move);
        return;
    }
    vector_fill(size, 0, ascent->move);
    for (int64_t k = 0; k < row->count; k++)
        cblas_daxpy((int)size, row->value[k] / metric->scale,
                    ascent->inverse + row->column[k] * size, 1, ascent->move, 1);
}

static bool rests_at_bound(const DualAscent *ascent, int64_t i, double eta) {
    const Problem *problem = ascent->problem;
    double residual = eta - problem_kink(problem, i);
    DualBox box = problem_box(problem, i);
    return problem_has_kinks(problem) &&
           (residual == 0 || ascent->dual[i] == (residual > 0 ? box.upper : box.lower));
}

// Sets row i's best slope, and returns the amount by which x must follow its own move.
static double update_slope(DualAscent *ascent, int64_t i, double eta, struct AscentRow row) {
    const Problem *problem = ascent->problem;
    const Loss *loss = &problem->loss;
    double target = problem->target[i];
    eta += problem->offset ? problem->offset[i] : 0;
    double dual = ascent->dual[i];
    double response = fmax(0, problem->weight[i] * (row.own + 2 * row.cross + ascent->base_energy));
    DualBox box = loss->type->box(loss, target);
    double best = dual + (eta - target - box.softness * dual) / (response + box.softness);
    if (!loss->type->piecewise) {
        double next = loss->type->prox(loss, target, eta + response * dual, response);
        loss_evaluate(loss, &(LossRows){1, &next, &target, .weight = &(double){1}}, &best, NULL);
    }
    ascent->dual[i] = clamp(best, box.lower, box.upper);
    double change = problem->weight[i] * (dual - ascent->dual[i]);
    ascent->lazy += change;
    ascent->base_product += change * (row.cross + ascent->base_energy);
    return change;
}

static bool update_row(DualAscent *ascent, int64_t i) {
    Entries row = load_row(ascent, i);
    double cross = row.column == ascent->all_columns ? 0 : product(ascent, &row, ascent->base_move);
    double eta = product(ascent, &row, ascent->x) + ascent->lazy * cross + ascent->base_product;
    if (rests_at_bound(ascent, i, eta))
        return false;
    find_move(ascent, &row);
    struct AscentRow forms = {cross, product(ascent, &row, ascent->move)};
    vector_add(ascent->size, update_slope(ascent, i, eta, forms), ascent->move, ascent->x);
    return true;
}

void dual_ascent_review(const DualAscent *ascent, const double *eta) {
    const Problem *problem = ascent->problem;
    double *distance = ascent->schedule.distance;
    for (int64_t i = 0; distance && i < problem_rows(problem); i++)
        if (distance[i] > 0)
            distance[i] = (rests_at_bound(ascent, i, eta[i]) ? 1 : -1) *
                          fabs(eta[i] - problem_kink(problem, i));
}

SPECIALISED bool update_in_table(int64_t width, DualAscent *ascent, int64_t i) {
    Entries row = stored_row(ascent, i);
    double *table = ascent->table;
    double scale = ascent->metric->source.scale;
    struct AscentRow forms = {ascent->rows[i].cross / scale, ascent->rows[i].own / scale};
    double eta = ascent->lazy * forms.cross + ascent->base_product;
#pragma omp simd reduction(+ : eta)
    for (int64_t k = 0; k < row.count; k++)
        eta += row.value[k] * table[width * row.column[k]];
    bool rests = rests_at_bound(ascent, i, eta);
    row_schedule_note(&ascent->schedule, i, eta - problem_kink(ascent->problem, i), rests);
    if (rests)
        return false;
    double change = update_slope(ascent, i, eta, forms) / scale;
    change *= width == 1 ? ascent->common_inverse : 1;
    for (int64_t k = 0; k < row.count; k++) {
        double *entry = table + width * row.column[k];
        entry[0] += change * row.value[k] * (width == 1 ? 1 : entry[1]);
    }
    return true;
}

static bool update_sparse_row(DualAscent *ascent, int64_t i) {
    return ascent->width == 1 ? update_in_table(1, ascent, i) : update_in_table(2, ascent, i);
}

// In the matrix's units, and without the metric's scale.
static double inverse_of_column(const DualAscent *ascent, int64_t j) {
    const Operator *metric = &ascent->metric->source;
    return square(ascent->problem->design.scale[j]) /
           (metric->kind == OPERATOR_DIAGONAL ? metric->values[j] : 1);
}

// Zero unless all columns have the same, as under plain ridge. Empty columns do not count.
static double find_common_inverse(const DualAscent *ascent) {
    const Design *design = &ascent->problem->design;
    double common = 0;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        if (design->scale[j] == 0 && design->centre[j] == 0)
            continue;
        double own = inverse_of_column(ascent, j);
        if (own == 0 || (common != 0 && own != common))
            return 0;
        common = own;
    }
    return common;
}

static void prepare_sparse_rows(DualAscent *ascent) {
    const Design *design = &ascent->problem->design;
    double *table = ascent->table;
    double common = ascent->common_inverse = find_common_inverse(ascent);
    int64_t width = ascent->width = common != 0 ? 1 : 2;
    for (int64_t j = 0; j < design->matrix.columns; j++) {
        double inverse = table[width * j + width - 1] = inverse_of_column(ascent, j);
        table[width * j] = -design->centre[j] * inverse;
    }
    for (int64_t i = 0; i < design->matrix.rows; i++) {
        Entries row = stored_row(ascent, i);
        struct AscentRow forms = {0};
        for (int64_t k = 0; k < row.count; k++) {
            const double *entry = table + width * row.column[k];
            forms.cross += row.value[k] * entry[0];
            forms.own += square(row.value[k]) * (width == 1 ? common : entry[1]);
        }
        ascent->rows[i] = forms;
    }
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

// Scales are powers of two, so nothing is lost either way.
void dual_ascent_open(DualAscent *ascent) {
    const Design *design = &ascent->problem->design;
    row_schedule_start_epoch(&ascent->schedule);
    ascent->lazy = 0;
    ascent->base_product = base_times(ascent, ascent->x);
    for (int64_t j = 0; ascent->table && j < design->matrix.columns; j++)
        ascent->table[ascent->width * j] = ascent->x[j] * design->scale[j];
}

void dual_ascent_close(DualAscent *ascent) {
    const Design *design = &ascent->problem->design;
    for (int64_t j = 0; ascent->table && j < design->matrix.columns; j++)
        if (design->scale[j] != 0)
            ascent->x[j] = ascent->table[ascent->width * j] / design->scale[j];
    for (int64_t j = 0; ascent->table && j < ascent->size; j++)
        ascent->x[j] += ascent->lazy * (base_entry(design, j) /
                                        operator_diagonal_entry(&ascent->metric->source, j));
    if (!ascent->table)
        vector_add(ascent->size, ascent->lazy, ascent->base_move, ascent->x);
}

int64_t dual_ascent_visit(DualAscent *ascent, const Subproblem *subproblem, int64_t epoch,
                          int64_t part, int64_t parts) {
    enum { ROWS_BETWEEN_POLLS = 64 };
    const Problem *problem = ascent->problem;
    int64_t rows = problem_rows(problem);
    if (rows == 0)
        return 0;
    int64_t stride = scattering_stride(rows, subproblem->iteration * 7 + epoch) % rows;
    int64_t moved = 0;
    int64_t first = (part * rows + parts - 1) / parts;
    int64_t end = ((part + 1) * rows + parts - 1) / parts;
    for (int64_t visited = 0, i = 0; visited < rows;
         visited++, i += i + stride < rows ? stride : stride - rows) {
        if (row_schedule_is_due(&ascent->schedule, i, visited >= first && visited < end) &&
            problem->weight[i] > 0 &&
            (ascent->table ? update_sparse_row(ascent, i) : update_row(ascent, i)) &&
            ++moved % ROWS_BETWEEN_POLLS == 0 && subproblem_must_stop(subproblem))
            break;
    }
    return moved;
}

int64_t dual_ascent_epoch(DualAscent *ascent, const Subproblem *subproblem, int64_t epoch) {
    dual_ascent_open(ascent);
    int64_t moved = dual_ascent_visit(ascent, subproblem, epoch, 0, 1);
    dual_ascent_close(ascent);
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
    LossRows rows = problem_some_rows(problem, first, count, eta);
    ascent->slack += loss_slack(&problem->loss, &rows, ascent->dual + first, 1);
    if (ascent->eta)
        vector_copy(count, eta, ascent->eta + first);
    weigh_slopes(ascent, first, count, eta, multiplier);
}

static void merge_slack(void *context, const void *copy) {
    ((DualAscent *)context)->slack += ((const DualAscent *)copy)->slack;
}

// The squared gradient of the subproblem's Lagrangian at x, in the inverse metric.
static double stationarity_error(const DualAscent *ascent, const Subproblem *subproblem) {
    int64_t size = ascent->size;
    if (ascent->table) { // wide data, on which scratch vectors count
        double sum = 0;
        for (int64_t j = 0; j < size; j++) {
            double metric = operator_diagonal_entry(&ascent->metric->source, j);
            double pull = metric * (ascent->x[j] - subproblem->anchor[j]);
            sum += square(pull + subproblem->slope[j] + ascent->correlation[j]) / metric;
        }
        return sum;
    }
    vector_combine(size, ascent->x, -1, subproblem->anchor, ascent->move);
    operator_apply(&subproblem->metric, ascent->move, ascent->entries);
    vector_add(size, 1, subproblem->slope, ascent->entries);
    vector_add(size, 1, ascent->correlation, ascent->entries);
    return cholesky_inverse_form(ascent->metric, ascent->entries);
}

// The rows' slack, and what rounding has put between x and the slopes.
double dual_ascent_gap(DualAscent *ascent, const Subproblem *subproblem) {
    ascent->slack = 0;
    design_sweep_shared(
        &(Sweep){&ascent->problem->design, ascent->x, check_rows, ascent, ascent->correlation}, 1,
        (MapSums){sizeof *ascent, merge_slack});
    return ascent->slack + stationarity_error(ascent, subproblem) / 2;
}

void dual_ascent_correlate(DualAscent *ascent) {
    design_sweep_shared(
        &(Sweep){&ascent->problem->design, NULL, weigh_slopes, ascent, ascent->correlation}, 1,
        (MapSums){0});
}

static void prepare_base(DualAscent *ascent) {
    const Design *design = &ascent->problem->design;
    if (ascent->table) {
        ascent->base_energy = 0;
        for (int64_t j = 0; j < ascent->size; j++)
            ascent->base_energy +=
                square(base_entry(design, j)) / operator_diagonal_entry(&ascent->metric->source, j);
        return;
    }
    for (int64_t j = 0; j < ascent->size; j++)
        ascent->move[j] = base_entry(design, j);
    apply_inverse(ascent, ascent->move, ascent->base_move);
    ascent->base_energy = base_times(ascent, ascent->base_move);
}

bool dual_ascent_start(DualAscent *ascent, const Subproblem *subproblem) {
    int64_t size = ascent->size;
    if (ascent->inverse && !ascent->inverse_is_valid &&
        !cholesky_invert(ascent->metric, ascent->inverse))
        return false;
    if (ascent->table && !ascent->inverse_is_valid)
        prepare_sparse_rows(ascent);
    ascent->inverse_is_valid = true;
    prepare_base(ascent);
    vector_combine(size, subproblem->slope, 1, ascent->correlation, ascent->x);
    cholesky_solve(ascent->metric, ascent->x);
    vector_combine(size, subproblem->anchor, -1, ascent->x, ascent->x);
    return true;
}
