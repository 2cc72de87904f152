// Iterative refinement on the active set. Residuals and gradients are formed in extended precision,
// so the answer is that of the data as given; ScaLAPACK's factor only has to make the steps shrink.
// Cholesky is tried first, and QR takes over when the Gram matrix has lost too much.
#include "base/vector.h"
#include "problem/normal_system.h"
#include "solve/polish/polish.h"

enum { CHOLESKY_STEPS = 4, QR_STEPS = 12 };

typedef struct {
    const Problem *problem;
    int64_t count;
    int64_t *active;
    const double *start; // fixes the signs
    double *z, *residual;
    DoubleDouble *gradient;
    double *step, *scratch;
    double *hessian;
    Triangle triangle;
    int64_t steps;
} Refinement;

static bool has_kink_at_zero(const Penalty *penalty, int64_t j) {
    return penalty_coordinate(penalty, j).l1 > 0 || penalty_is_nonnegative(penalty, j);
}

static void find_active_set(Refinement *work) {
    const Problem *problem = work->problem;
    for (int64_t j = 0; j < problem->design.size; j++)
        if (problem->design.scale[j] != 0 &&
            !penalty_is_at_bound(&problem->penalty, j, work->start[j]) &&
            (work->start[j] != 0 || !has_kink_at_zero(&problem->penalty, j)))
            work->active[work->count++] = j;
}

static void form_gradient(const Refinement *work) {
    const Problem *problem = work->problem;
    design_predict_precisely(&problem->design, work->z, NULL, problem->target, work->residual);
    design_correlate_precisely(&problem->design, problem->weight, work->residual, work->gradient);
    team_sum_precisely(problem->team, work->gradient, problem->design.size);
    for (int64_t a = 0; a < work->count; a++) {
        int64_t j = work->active[a];
        CoordinatePenalty own = penalty_coordinate(&problem->penalty, j);
        DoubleDouble smooth = dd_add(work->gradient[j], two_product(own.l2, work->z[j]));
        work->step[a] = dd_add_double(smooth, copysign(own.l1, work->start[j])).high;
    }
}

// Returns the step's length relative to the coefficients.
static double take_step(Refinement *work) {
    for (int64_t a = 0; a < work->count; a++)
        work->z[work->active[a]] -= work->step[a];
    work->steps++;
    double size = vector_norm(work->problem->design.size, work->z) + work->problem->target_spread;
    return vector_norm(work->count, work->step) / size;
}

static vadmm_status form_hessian(Refinement *work, Arena *arena, Error *error) {
    const Problem *problem = work->problem;
    int64_t size = problem->design.size;
    GramWorkspace gram;
    gram_allocate(&gram, size, false, arena);
    gram.stop = problem->stop;
    double *hessian = work->hessian = ARENA_NEW(arena, double, size *size);
    TRY(team_check_memory(problem->team, arena, error));
    gram_form(&problem->design, problem->weight, &gram, hessian);
    for (int64_t a = 0; a < work->count; a++)
        for (int64_t b = 0; b < work->count; b++)
            hessian[a * work->count + b] = hessian[work->active[a] * size + work->active[b]];
    team_sum_to_root(problem->team, hessian, work->count * work->count);
    for (int64_t a = 0; a < work->count; a++)
        hessian[a * (work->count + 1)] += penalty_coordinate(&problem->penalty, work->active[a]).l2;
    return VADMM_OK;
}

// Steps that do not shrink a thousandfold mean that some direction is lost in the Gram matrix.
static vadmm_status refine_by_cholesky(Refinement *work, bool *converged, Error *error) {
    double allowed = INFINITY;
    for (int step = 0; step < CHOLESKY_STEPS && !*converged; step++) {
        bool definite = false;
        form_gradient(work);
        TRY(distributed_cholesky_solve(work->problem->team, work->count, work->hessian, work->step,
                                       &definite, error));
        double length = definite ? take_step(work) : NAN;
        *converged = length <= 1e-15;
        if (!(length <= allowed))
            break;
        allowed = 1e-3 * length;
    }
    return VADMM_OK;
}

// The active columns of the weighted rows, followed on the root by the ridge's rows.
static void active_rows(const void *context, int64_t first, int64_t count, double *rows) {
    const Refinement *work = context;
    const Problem *problem = work->problem;
    for (int64_t i = first; i < first + count; i++, rows += work->count) {
        int64_t ridge_row = i - problem_rows(problem);
        if (ridge_row >= 0) {
            vector_fill(work->count, 0, rows);
            rows[ridge_row] =
                sqrt(penalty_coordinate(&problem->penalty, work->active[ridge_row]).l2);
            continue;
        }
        design_row(&problem->design, i, sqrt(problem->weight[i]), work->scratch);
        for (int64_t a = 0; a < work->count; a++)
            rows[a] = work->scratch[work->active[a]];
    }
}

static vadmm_status refine_by_qr(Refinement *work, Arena *arena, Error *error) {
    Team *team = work->problem->team;
    int64_t rows = problem_rows(work->problem) + (team_is_root(team) ? work->count : 0);
    TRY(distributed_qr(team, rows, work->count, active_rows, work, work->problem->stop, arena,
                       &work->triangle, error));
    vector_copy(work->problem->design.size, work->start, work->z);
    double last = INFINITY;
    for (int step = 0; step < QR_STEPS; step++) {
        form_gradient(work);
        triangle_solve_normal(&work->triangle, work->step, work->scratch);
        team_broadcast(team, work->step, work->count * (int64_t)sizeof(double), TEAM_ROOT);
        double length = take_step(work);
        if (!(length > 1e-16 && length < last / 2))
            break;
        last = length;
    }
    return VADMM_OK;
}

// Leaves the residuals at z.
static double objective_at(const Refinement *work, const double *z) {
    const Problem *problem = work->problem;
    design_predict_precisely(&problem->design, z, NULL, problem->target, work->residual);
    long double loss = 0;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        loss += problem->weight[i] * square(work->residual[i]) / 2;
    return team_total(problem->team, (double)loss) + penalty_value(&problem->penalty, z);
}

static bool is_improvement(const Refinement *work) {
    for (int64_t j = 0; j < work->problem->design.size; j++)
        if (has_kink_at_zero(&work->problem->penalty, j) && work->z[j] * work->start[j] < 0)
            return false;
    double before = objective_at(work, work->start);
    return objective_at(work, work->z) <= before * (1 + 1e-14);
}

static vadmm_status refine(const Problem *problem, Control *control, Polished *point, Arena *arena,
                           Error *error) {
    int64_t size = problem->design.size;
    Refinement work = {.problem = problem, .start = point->z};
    work.active = ARENA_NEW(arena, int64_t, size);
    work.z = arena_copy(arena, point->z, size, sizeof(double));
    work.residual = ARENA_NEW(arena, double, problem_rows(problem));
    work.gradient = ARENA_NEW(arena, DoubleDouble, size);
    work.step = ARENA_NEW(arena, double, size);
    work.scratch = ARENA_NEW(arena, double, size);
    TRY(team_check_memory(problem->team, arena, error));
    find_active_set(&work);
    if (work.count == 0)
        return VADMM_OK;
    bool by_cholesky = false;
    TRY(form_hessian(&work, arena, error));
    TRY(refine_by_cholesky(&work, &by_cholesky, error));
    if (!by_cholesky && !control_halts(control))
        TRY(refine_by_qr(&work, arena, error));
    point->steps += work.steps;
    if ((by_cholesky || control->halt == HALT_NONE) && is_improvement(&work)) {
        vector_copy(size, work.z, point->z);
        vector_copy(problem_rows(problem), work.residual, point->dual);
        control->tally.polish = by_cholesky ? POLISH_CHOLESKY : POLISH_QR;
    }
    return VADMM_OK;
}

vadmm_status polish_least_squares(const Problem *problem, Control *control, Polished *point,
                                  Error *error) {
    Arena arena = {0};
    vadmm_status status = refine(problem, control, point, &arena, error);
    arena_free(&arena);
    return status;
}
