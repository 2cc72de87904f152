// One iteration. Nothing here allocates.
#include "admm/totals.h"
#include "admm/workspace.h"
#include "base/vector.h"

enum { MOST_RELATIVE_ATTEMPTS = 30 };

// out = rho L in
static void weigh(const Admm *admm, const double *in, double *out) {
    Operator weight = admm->scheme.weight;
    weight.scale *= admm->scheme.rho;
    operator_apply_symmetric(&weight, in, out);
}

static void form_residual(Admm *admm, const double *z) {
    AdmmWorkspace *work = admm->workspace;
    int64_t count = admm->problem.constraints;
    operator_apply(&admm->problem.a, admm->x, work->x_image);
    operator_apply(&admm->problem.b, z, work->z_image);
    vector_combine(count, work->x_image, 1, work->z_image, admm->residual);
    if (admm->problem.c)
        vector_add(count, -1, admm->problem.c, admm->residual);
    weigh(admm, admm->residual, admm->weighted_residual);
}

void admm_start(Admm *admm) {
    form_residual(admm, admm->z);
    admm->workspace->root_duals_stale = true;
}

static double inner_tolerance(const Admm *admm) {
    double tolerance = admm->scheme.inner_tolerance;
    double k = (double)(admm->iteration + 1);
    return admm->scheme.inner_rule == INNER_SUMMABLE ? tolerance / (k * k * k) : tolerance;
}

static void open_iteration(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    vector_copy(admm->problem.x_size, admm->x, admm->previous_x);
    vector_copy(admm->problem.z_size, admm->z, admm->previous_z);
    vector_combine(admm->problem.constraints, admm->y, 1, admm->weighted_residual, work->pull);
    operator_apply_transpose(&admm->problem.a, work->pull, work->x_slope);
    admm->x_subproblem.iteration = admm->z_subproblem.iteration = admm->iteration;
}

// The ranks share the tolerance, since their errors add up.
static double update_x(Admm *admm, double tolerance) {
    if (admm->problem.x_size == 0)
        return 0;
    const Step *step = &admm->problem.x_step;
    admm->x_subproblem.tolerance = tolerance / admm->team->size;
    return step->solve(step->context, &admm->x_subproblem, admm->x);
}

// Leaves dual_change = relaxation * rho L res(x+, z_k), which update_y completes.
static void send_z_slope(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    int64_t count = admm->problem.constraints;
    form_residual(admm, admm->previous_z);
    vector_copy(count, admm->weighted_residual, work->dual_change);
    vector_scale(count, admm->scheme.relaxation, work->dual_change);
    vector_combine(count, admm->y, 1, work->dual_change, work->pull);
    vector_fill(admm->problem.z_size, 0, work->z_slope);
    operator_apply_transpose(&admm->problem.b, work->pull, work->z_slope);
    team_sum_to_root(admm->team, work->z_slope, admm->problem.z_size);
}

// Moves the residual from z_k to z+ by the image of their difference, which has no cancellation.
static void receive_z(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    int64_t size = admm->problem.z_size;
    int64_t count = admm->problem.constraints;
    vector_copy(size, work->z_message, admm->z);
    vector_add(size, -1, admm->previous_z, work->z_message);
    operator_apply(&admm->problem.b, work->z_message, work->z_move_image);
    weigh(admm, work->z_move_image, admm->weighted_z_move);
    vector_add(count, 1, work->z_move_image, work->z_image);
    vector_add(count, 1, work->z_move_image, admm->residual);
    vector_add(count, 1, admm->weighted_z_move, admm->weighted_residual);
}

static double update_z(Admm *admm, double tolerance) {
    double *message = admm->workspace->z_message;
    int64_t size = admm->problem.z_size;
    send_z_slope(admm);
    if (team_is_root(admm->team)) {
        const Step *step = &admm->problem.z_step;
        admm->z_subproblem.tolerance = tolerance;
        vector_copy(size, admm->z, message);
        message[size] = step->solve(step->context, &admm->z_subproblem, message);
    }
    team_broadcast(admm->team, message, (size + 1) * (int64_t)sizeof *message, TEAM_ROOT);
    receive_z(admm);
    return message[size];
}

// Both places do the same arithmetic, so both give the same iterates.
static void update_y(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    Team *team = admm->team;
    vector_add(admm->problem.constraints, 1, admm->weighted_z_move, work->dual_change);
    vector_scale(admm->problem.constraints, admm->scheme.dual_step, work->dual_change);
    if (admm->scheme.duals_on_workers) {
        vector_add(admm->problem.constraints, 1, work->dual_change, admm->y);
        return;
    }
    if (work->root_duals_stale)
        team_gather(team, admm->y, work->slot, work->all_duals);
    work->root_duals_stale = false;
    team_gather(team, work->dual_change, work->slot, work->all_changes);
    if (team_is_root(team))
        vector_add(work->slot * team->size, 1, work->all_changes, work->all_duals);
    team_scatter(team, work->all_duals, work->slot, admm->y);
}

// The x-error that the relative rule allows at the trial point, and the error that was made.
static double relative_allowance(Admm *admm, double *x_error) {
    AdmmWorkspace *work = admm->workspace;
    int64_t count = admm->problem.constraints;
    double *moved = work->constraint_scratch;
    vector_combine(count, admm->residual, 1, work->z_move_image, moved);
    double sums[] = {*x_error, vector_dot(count, moved, admm->weighted_residual) +
                                   vector_dot(count, moved, admm->weighted_z_move) +
                                   vector_dot(count, admm->residual, admm->weighted_residual)};
    team_sum(admm->team, sums, 2);
    *x_error = sums[0];
    return square(admm->scheme.inner_tolerance) * sums[1] / 2;
}

// The rule compares the x-error with what the z-step then does, so the two are tried together.
// The first attempt asks for nothing, so that no iteration works harder than the rule demands.
static void update_x_and_z_relatively(Admm *admm, double *x_error, double *z_error) {
    double tolerance = INFINITY;
    double last_total = NAN;
    for (int attempt = 0; attempt < MOST_RELATIVE_ATTEMPTS; attempt++) {
        double total = *x_error = update_x(admm, tolerance);
        *z_error = update_z(admm, 0);
        double allowance = relative_allowance(admm, &total);
        // A solver that has stopped improving is at its rounding level or its step limit.
        if (!(total > allowance) || total >= last_total)
            return;
        last_total = total;
        tolerance = allowance / 2;
    }
}

void admm_iterate(Admm *admm) {
    double x_error = 0;
    double z_error = 0;
    open_iteration(admm);
    if (admm->scheme.inner_rule == INNER_RELATIVE) {
        update_x_and_z_relatively(admm, &x_error, &z_error);
    } else {
        x_error = update_x(admm, inner_tolerance(admm));
        z_error = update_z(admm, inner_tolerance(admm));
    }
    update_y(admm);
    admm->iteration++;
    reduce_totals(admm, x_error, z_error);
}
