#include "problem/normal_system.h"

#include "base/vector.h"

enum { MOST_ITERATIVE_STEPS = 2000, MOST_QR_STEPS = 100 };

// One more row stands for the extra block.
static vadmm_status gather_rows(NormalSystem *system, Arena *arena, Error *error) {
    const Design *design = system->design;
    Team *team = system->team;
    system->row_count = design->matrix.rows;
    system->first_row = team_count_before(team, system->row_count);
    team_sum_counts(team, &system->row_count, 1);
    system->all_rows = ARENA_NEW(arena, double, system->row_count * design->size);
    system->all_weights = ARENA_NEW(arena, double, system->row_count);
    if (team_is_root(team))
        row_system_allocate(&system->by_rows, system->row_count + 1, design->size, arena);
    TRY(team_check_memory(team, arena, error));
    for (int64_t i = 0; i < design->matrix.rows; i++)
        design_row(design, i, 1, system->all_rows + (system->first_row + i) * design->size);
    team_sum_to_root(team, system->all_rows, system->row_count * design->size);
    return VADMM_OK;
}

vadmm_status normal_create(const Problem *problem, const Design *design, NormalMethod method,
                           Arena *arena, NormalSystem *system, Error *error) {
    Team *team = problem->team;
    int64_t size = design->size;
    *system =
        (NormalSystem){.team = team, .design = design, .method = method, .stop = problem->stop};
    bool is_square = method == NORMAL_CHOLESKY || method == NORMAL_SPARSE;
    int64_t stored = method == NORMAL_SPARSE ? packed_place(size, 0) : size * size;
    system->matrix = ARENA_NEW(arena, double, is_square ? stored : size + 1);
    system->scratch = ARENA_NEW(arena, double, size);
    conjugate_gradient_allocate(&system->iteration, size, arena);
    if (is_square)
        gram_allocate(&system->gram, size, false, arena);
    system->gram.stop = problem->stop;
    if (method == NORMAL_CHOLESKY && team_is_root(team))
        cholesky_allocate(&system->cholesky, OPERATOR_DENSE, size, arena);
    if (method == NORMAL_SPARSE && team_is_root(team))
        sparse_cholesky_allocate(&system->sparse, size, arena);
    system->cholesky.stop = system->sparse.stop = problem->stop;
    if (method == NORMAL_BY_ROWS)
        return gather_rows(system, arena, error);
    return team_check_memory(team, arena, error);
}

void normal_destroy(NormalSystem *system) {
    arena_free(&system->triangle_memory);
}

// A zero there belongs to a column that no row uses, whose unknown does not matter.
static void complete_diagonal(const NormalSystem *system, int64_t step) {
    const PenaltyCurvature *extra = system->extra;
    for (int64_t j = 0; j < system->design->size; j++) {
        double *entry =
            &system->matrix[system->method == NORMAL_SPARSE ? packed_place(j, j) : j * step];
        *entry += extra ? extra->diagonal[j] : 0;
        *entry = *entry > 0 ? *entry * (1 + 1e-14) : 1;
    }
}

static void add_blocks(const PenaltyCurvature *extra, int64_t size, double *matrix) {
    for (int64_t j = 0; j < size; j++)
        for (int64_t k = 0; extra->block[j] >= 0 && k < size; k++)
            if (extra->block[k] == extra->block[j])
                matrix[j * size + k] += extra->sign * extra->vector[j] * extra->vector[k];
}

static void factor_gram(NormalSystem *system) {
    int64_t size = system->design->size;
    gram_form(system->design, system->weight, &system->gram, system->matrix);
    team_sum_to_root(system->team, system->matrix, size * size);
    if (!team_is_root(system->team))
        return;
    if (system->extra)
        add_blocks(system->extra, size, system->matrix);
    complete_diagonal(system, size + 1);
    Operator matrix = operator_dense(size, size, system->matrix);
    // Only a NaN or a stop defeats the shift. The callers test each step, so the identity is a safe
    // answer.
    if (!cholesky_factor_shifted(&system->cholesky, &matrix))
        system->cholesky.source = operator_scalar(size, 1);
}

static void factor_sparse(NormalSystem *system) {
    gram_form_packed(system->design, system->weight, &system->gram, system->matrix);
    team_sum_to_root(system->team, system->matrix, packed_place(system->design->size, 0));
    if (!team_is_root(system->team))
        return;
    complete_diagonal(system, 0);
    system->factored = sparse_cholesky_factor(&system->sparse, system->matrix);
}

// That factor is of the uncentred columns.
static void solve_sparse(const NormalSystem *system, double *values) {
    const Design *design = system->design;
    int64_t last = design->size - 1;
    for (int64_t j = 0; j < last; j++)
        values[j] += design->centre[j] * design->scale[j] * values[last];
    sparse_cholesky_solve(&system->sparse, values);
    for (int64_t j = 0; j < last; j++)
        values[last] += design->centre[j] * design->scale[j] * values[j];
}

static void factor_by_rows(NormalSystem *system) {
    const PenaltyCurvature *extra = system->extra;
    int64_t size = system->design->size;
    int64_t rows = system->row_count;
    double *root = system->all_weights;
    vector_fill(rows, 0, root);
    for (int64_t i = 0; i < system->design->matrix.rows; i++)
        root[system->first_row + i] = sqrt(system->weight[i]);
    team_sum_to_root(system->team, root, rows);
    if (!team_is_root(system->team))
        return;
    for (int64_t j = 0; j < size; j++) {
        double *column = system->by_rows.columns + j * (rows + 1);
        for (int64_t i = 0; i < rows; i++)
            column[i] = root[i] * system->all_rows[i * size + j];
        column[rows] = extra->block[j] >= 0 ? sqrt(extra->sign) * extra->vector[j] : 0;
    }
    system->factored = row_system_factor(&system->by_rows, extra->diagonal);
}

// The diagonal of the matrix, unless fewer rows have weight than columns are in play. Then the
// matrix is the extra diagonal plus a term of low rank, and dividing by that diagonal alone gathers
// most eigenvalues at 1, where dividing by the whole would scatter them.
static void form_preconditioner(NormalSystem *system) {
    const Design *design = system->design;
    const PenaltyCurvature *extra = system->extra;
    double *diagonal = system->matrix;
    gram_diagonal(design, system->weight, diagonal);
    diagonal[design->size] = 0;
    for (int64_t i = 0; i < design->matrix.rows; i++)
        diagonal[design->size] += system->weight[i] > 0;
    team_sum(system->team, diagonal, design->size + 1);
    if (extra) {
        // The intercept's entry is the part of the extra diagonal that is not the penalty's.
        double penalised = 2 * extra->diagonal[design->size - 1];
        double in_play = 0;
        for (int64_t j = 0; j < design->size; j++)
            in_play += extra->diagonal[j] > penalised && extra->diagonal[j] < diagonal[j];
        for (int64_t j = 0; in_play > diagonal[design->size] && j < design->size; j++)
            diagonal[j] = extra->diagonal[j] > penalised ? 0 : diagonal[j];
    }
    complete_diagonal(system, 1);
}

// The weighted rows, followed on the root by the square root of the extra diagonal.
static void stacked_rows(const void *context, int64_t first, int64_t count, double *rows) {
    const NormalSystem *system = context;
    const Design *design = system->design;
    for (int64_t i = first; i < first + count; i++, rows += design->size) {
        int64_t j = i - design->matrix.rows;
        if (j < 0) {
            design_row(design, i, sqrt(system->weight[i]), rows);
        } else {
            vector_fill(design->size, 0, rows);
            rows[j] = sqrt(system->extra->diagonal[j]);
        }
    }
}

vadmm_status normal_factor(NormalSystem *system, const double *weight,
                           const PenaltyCurvature *extra, Error *error) {
    const Design *design = system->design;
    system->weight = weight;
    system->extra = extra;
    if (system->method == NORMAL_CHOLESKY) {
        factor_gram(system);
    } else if (system->method == NORMAL_SPARSE) {
        factor_sparse(system);
    } else if (system->method == NORMAL_BY_ROWS) {
        factor_by_rows(system);
    } else if (system->method == NORMAL_ITERATIVE) {
        form_preconditioner(system);
    } else {
        int64_t rows =
            design->matrix.rows + (extra && team_is_root(system->team) ? design->size : 0);
        arena_free(&system->triangle_memory);
        return distributed_qr(system->team, rows, design->size, stacked_rows, system, system->stop,
                              &system->triangle_memory, &system->triangle, error);
    }
    return VADMM_OK;
}

static void multiply(void *context, const double *in, double *out) {
    const NormalSystem *system = context;
    const PenaltyCurvature *extra = system->extra;
    int64_t size = system->design->size;
    design_apply_gram(system->design, system->weight, in, out);
    // A NaN reaches every rank through the sum, and ends the conjugate gradients there.
    out[0] = stop_is_requested(system->stop) ? NAN : out[0];
    team_sum(system->team, out, size);
    if (!extra)
        return;
    double *along_block = system->scratch;
    vector_fill(size, 0, along_block);
    for (int64_t j = 0; j < size; j++)
        if (extra->block[j] >= 0)
            along_block[extra->block[j]] += extra->sign * extra->vector[j] * in[j];
    for (int64_t j = 0; j < size; j++)
        out[j] += extra->diagonal[j] * in[j] +
                  (extra->block[j] >= 0 ? extra->vector[j] * along_block[extra->block[j]] : 0);
}

// The root solves for everyone: BLAS on another kind of processor would give other bits.
static void apply_factor(void *context, double *values) {
    const NormalSystem *system = context;
    int64_t size = system->design->size;
    if (system->method == NORMAL_ITERATIVE) {
        for (int64_t j = 0; j < size; j++)
            values[j] /= system->matrix[j];
        return;
    }
    if (team_is_root(system->team) && system->method == NORMAL_QR)
        triangle_solve_normal(&system->triangle, values, system->scratch);
    else if (system->factored && system->method == NORMAL_SPARSE)
        solve_sparse(system, values);
    else if (system->factored)
        row_system_solve(&system->by_rows, values);
    else if (team_is_root(system->team) && system->method == NORMAL_CHOLESKY)
        cholesky_solve(&system->cholesky, values);
    team_broadcast(system->team, values, size * (int64_t)sizeof *values, TEAM_ROOT);
}

static bool has_blocks(const NormalSystem *system) {
    for (int64_t j = 0; system->extra && j < system->design->size; j++)
        if (system->extra->block[j] >= 0)
            return true;
    return false;
}

void normal_solve(NormalSystem *system, double reduction, double *values) {
    bool by_qr = system->method == NORMAL_QR;
    // The QR factor leaves the blocks out, and then serves as a preconditioner.
    if (by_qr ? !has_blocks(system) : system->method != NORMAL_ITERATIVE) {
        apply_factor(system, values);
        return;
    }
    system->iteration.apply = multiply;
    system->iteration.precondition = apply_factor;
    system->iteration.context = system;
    conjugate_gradient_solve(&system->iteration, by_qr ? 1e-10 : reduction,
                             by_qr ? MOST_QR_STEPS : MOST_ITERATIVE_STEPS, values);
}
