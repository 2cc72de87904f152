// The whole iteration. Only admm_create allocates.
#include "admm/admm.h"

#include "admm/metric.h"
#include "base/vector.h"
#include "linalg/assistants.h"

enum { MOST_RELATIVE_ATTEMPTS = 30 };

// What the reduction at the end of an iteration carries, before the caller's own sums.
enum {
    TOTAL_X_ERROR,
    TOTAL_PRIMAL,
    TOTAL_DUAL,
    TOTAL_X_IMAGE,
    TOTAL_Z_IMAGE,
    TOTAL_OFFSET,
    TOTAL_MULTIPLIER,
    TOTAL_CONSTRAINTS,
    TOTAL_X_SIZE,
    TOTAL_COUNT
};

struct AdmmWorkspace {
    StepMetric x_metric, z_metric;
    double *image; // scratch; after a z-step, B (z - previous_z)
    double *x_slope, *z_slope;
    double *x_scratch, *z_scratch, *constraint_scratch; // consensus seldom touches these
    double *totals;
    int64_t slot;        // the most constraints on any rank
    double *dual_change; // rho L res
    Assistants assistants;

    // With the multipliers on the root. A message is a slot, then the totals if they go with it.
    int64_t carried_totals;
    double *message;
    double *all_duals, *all_messages; // on the root, for each rank
    bool root_duals_stale;
};

AdmmProblem admm_consensus(int64_t size, bool has_block, Step x_step, Step z_step) {
    int64_t own = has_block ? size : 0;
    return (AdmmProblem){.x_size = own,
                         .z_size = size,
                         .constraints = own,
                         .a = operator_scalar(own, 1),
                         .b = operator_scalar(own, -1),
                         .x_step = x_step,
                         .z_step = z_step};
}

AdmmScheme admm_classical(int64_t constraints, double rho) {
    return (AdmmScheme){
        .rho = rho, .dual_step = 1, .relaxation = 1, .weight = operator_scalar(constraints, 1)};
}

static void allocate_vectors(Admm *admm, Arena *arena) {
    AdmmWorkspace *work = admm->workspace;
    double **of_x[] = {&admm->x, &admm->previous_x, &work->x_slope, &work->x_scratch};
    double **of_z[] = {&admm->z, &admm->previous_z, &work->z_slope, &work->z_scratch};
    double **of_constraints[] = {&admm->y,
                                 &admm->residual,
                                 &work->image,
                                 &work->dual_change,
                                 &admm->weighted_residual,
                                 &admm->weighted_z_move,
                                 &work->constraint_scratch};
    for (size_t i = 0; i < sizeof of_x / sizeof *of_x; i++)
        *of_x[i] = ARENA_NEW(arena, double, admm->problem.x_size);
    for (size_t i = 0; i < sizeof of_z / sizeof *of_z; i++)
        *of_z[i] = ARENA_NEW(arena, double, admm->problem.z_size + 1);
    for (size_t i = 0; i < sizeof of_constraints / sizeof *of_constraints; i++)
        *of_constraints[i] = ARENA_NEW(arena, double, work->slot);
    work->totals = ARENA_NEW(arena, double, TOTAL_COUNT + admm->extra.count);
}

// The totals go with the multipliers, unless that would cost the root more than a reduction does.
static void allocate_messages(Admm *admm, Arena *arena) {
    const int64_t most_at_root = 1 << 15;
    AdmmWorkspace *work = admm->workspace;
    int64_t totals = TOTAL_COUNT + admm->extra.count;
    int64_t ranks = team_is_root(admm->team) ? admm->team->size : 0;
    bool carried = totals <= TEAM_SHORT_SUM && totals * admm->team->size <= most_at_root;
    work->carried_totals = carried ? totals : 0;
    work->message = ARENA_NEW(arena, double, carried ? work->slot + totals : 0);
    work->all_duals = ARENA_NEW(arena, double, work->slot *ranks);
    work->all_messages = ARENA_NEW(arena, double, (work->slot + work->carried_totals) * ranks);
}

// `kind` is that of L as the caller gave it.
static void allocate_metrics(Admm *admm, OperatorKind kind, Arena *arena) {
    const AdmmProblem *problem = &admm->problem;
    const AdmmScheme *scheme = &admm->scheme;
    AdmmWorkspace *work = admm->workspace;
    work->x_metric = (StepMetric){&problem->a, &scheme->weight, &scheme->x_proximal,
                                  problem->x_size, .lambda = scheme->lambda_x};
    work->z_metric = (StepMetric){&problem->b,     &scheme->weight,  &scheme->z_proximal,
                                  problem->z_size, scheme->lambda_z, .team = admm->team};
    work->z_metric.agreed = scheme->alike;
    work->z_metric.kind = scheme->alike ? kind : OPERATOR_SCALAR;
    step_metric_allocate(&work->x_metric, arena);
    step_metric_allocate(&work->z_metric, arena);
}

// A rank without a block has no values to offer, whatever its caller left in the operators.
static void empty_block(Admm *admm) {
    admm->problem.a = admm->problem.b = admm->scheme.weight = operator_scalar(0, 1);
}

vadmm_status admm_create(Team *team, const AdmmProblem *problem, const AdmmScheme *scheme,
                         const ExtraSums *extra, Arena *arena, Admm *admm, Error *error) {
    *admm = (Admm){.team = team, .problem = *problem, .scheme = *scheme};
    if (extra)
        admm->extra = *extra;
    if (problem->constraints == 0)
        empty_block(admm);
    AdmmWorkspace *work = admm->workspace = ARENA_NEW(arena, AdmmWorkspace, 1);
    TRY(team_check_memory(team, arena, error));
    work->slot = scheme->alike ? problem->z_size : problem->constraints;
    if (!scheme->alike)
        team_max_counts(team, &work->slot, 1);
    allocate_vectors(admm, arena);
    if (!scheme->duals_on_workers)
        allocate_messages(admm, arena);
    allocate_metrics(admm, scheme->weight.kind, arena);
    if (work->z_metric.kind == OPERATOR_DENSE)
        work->assistants = assistants_create(team, problem->z_size, arena);
    TRY(team_check_memory(team, arena, error));
    admm->extra_totals = work->totals + TOTAL_COUNT;
    admm->x_subproblem =
        (Subproblem){.size = problem->x_size, .anchor = admm->previous_x, .slope = work->x_slope};
    admm->z_subproblem =
        (Subproblem){.size = problem->z_size, .anchor = admm->previous_z, .slope = work->z_slope};
    admm->x_subproblem.stop = admm->z_subproblem.stop = problem->stop;
    if (!scheme->weight_comes_later)
        admm_update_metric(admm);
    return VADMM_OK;
}

static void publish_metrics(Admm *admm) {
    admm->x_subproblem.metric = step_metric_operator(&admm->workspace->x_metric, admm->scheme.rho);
    admm->z_subproblem.metric = step_metric_operator(&admm->workspace->z_metric, admm->scheme.rho);
}

static void form_metric(const Admm *admm, const StepMetric *metric, Subproblem *subproblem) {
    step_metric_form(metric, admm->scheme.rho);
    subproblem->metric_version++;
}

void admm_update_metric(Admm *admm) {
    form_metric(admm, &admm->workspace->x_metric, &admm->x_subproblem);
    form_metric(admm, &admm->workspace->z_metric, &admm->z_subproblem);
    publish_metrics(admm);
    operator_apply_symmetric(&admm->scheme.weight, admm->residual, admm->weighted_residual);
    vector_scale(admm->problem.constraints, admm->scheme.rho, admm->weighted_residual);
}

void admm_set_rho(Admm *admm, double rho) {
    const AdmmWorkspace *work = admm->workspace;
    vector_scale(admm->problem.constraints, rho / admm->scheme.rho, admm->weighted_residual);
    admm->scheme.rho = rho;
    if (step_metric_holds_rho(&work->x_metric))
        form_metric(admm, &work->x_metric, &admm->x_subproblem);
    if (step_metric_holds_rho(&work->z_metric))
        form_metric(admm, &work->z_metric, &admm->z_subproblem);
    publish_metrics(admm);
}

// out = rho L in
static void weigh(const Admm *admm, const double *in, double *out) {
    Operator weight = admm->scheme.weight;
    weight.scale *= admm->scheme.rho;
    operator_apply_symmetric(&weight, in, out);
}

static void form_residual(Admm *admm, const double *z) {
    AdmmWorkspace *work = admm->workspace;
    int64_t count = admm->problem.constraints;
    operator_apply(&admm->problem.a, admm->x, admm->residual);
    operator_apply(&admm->problem.b, z, work->image);
    vector_add(count, 1, work->image, admm->residual);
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
    vector_combine(admm->problem.constraints, admm->y, 1, admm->weighted_residual, work->image);
    operator_apply_transpose(&admm->problem.a, work->image, work->x_slope);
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
    vector_combine(count, admm->y, 1, work->dual_change, work->image);
    vector_fill(admm->problem.z_size, 0, work->z_slope);
    operator_apply_transpose(&admm->problem.b, work->image, work->z_slope);
    team_sum_to_root(admm->team, work->z_slope, admm->problem.z_size);
}

// Moves the residual from z_k to z+ by the image of their difference, which has no cancellation.
static void receive_z(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    int64_t size = admm->problem.z_size;
    int64_t count = admm->problem.constraints;
    bool in_place = admm->problem.b.kind != OPERATOR_DENSE && count == size;
    double *move = in_place ? work->image : work->z_scratch;
    vector_combine(size, admm->z, -1, admm->previous_z, move);
    operator_apply(&admm->problem.b, move, work->image);
    weigh(admm, work->image, admm->weighted_z_move);
    vector_add(count, 1, work->image, admm->residual);
    vector_add(count, 1, admm->weighted_z_move, admm->weighted_residual);
}

// The step's error travels behind z.
static double update_z(Admm *admm, double tolerance) {
    double *z = admm->z;
    int64_t size = admm->problem.z_size;
    send_z_slope(admm);
    assistants_begin(&admm->workspace->assistants);
    if (team_is_root(admm->team)) {
        const Step *step = &admm->problem.z_step;
        admm->z_subproblem.tolerance = tolerance;
        z[size] = step->solve(step->context, &admm->z_subproblem, z);
    }
    assistants_end(&admm->workspace->assistants);
    team_broadcast(admm->team, z, (size + 1) * (int64_t)sizeof *z, TEAM_ROOT);
    receive_z(admm);
    return z[size];
}

// Where the root keeps the multipliers, this y serves only for the rank's terms of the totals.
static void update_y(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    vector_add(admm->problem.constraints, 1, admm->weighted_z_move, work->dual_change);
    vector_scale(admm->problem.constraints, admm->scheme.dual_step, work->dual_change);
    vector_add(admm->problem.constraints, 1, work->dual_change, admm->y);
}

// Turns each rank's message into the answer to it.
static void update_root_duals(const Admm *admm) {
    const AdmmWorkspace *work = admm->workspace;
    int64_t stride = work->slot + work->carried_totals;
    double *totals = work->all_messages + work->slot;
    if (work->root_duals_stale)
        vector_fill(work->slot * admm->team->size, 0, work->all_duals);
    team_add_rows(admm->team, stride, work->carried_totals, totals);
    for (int rank = 0; rank < admm->team->size; rank++) {
        double *message = work->all_messages + rank * stride;
        vector_add(work->slot, 1, message, work->all_duals + rank * work->slot);
        vector_copy(work->slot, work->all_duals + rank * work->slot, message);
        vector_copy(work->carried_totals, totals, message + work->slot);
    }
}

// A rank sends its change, or all of its y if the caller has written that. The arithmetic is that
// of the workers, and so are the iterates.
static void exchange_duals(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    if (work->root_duals_stale) {
        team_gather(admm->team, admm->y, work->slot, work->all_duals);
    } else {
        team_gather(admm->team, work->dual_change, work->slot, work->all_messages);
        if (team_is_root(admm->team))
            vector_add(work->slot * admm->team->size, 1, work->all_messages, work->all_duals);
    }
    team_scatter(admm->team, work->all_duals, work->slot, admm->y);
}

static void exchange_duals_and_totals(Admm *admm) {
    AdmmWorkspace *work = admm->workspace;
    int64_t length = work->slot + work->carried_totals;
    vector_copy(work->slot, work->root_duals_stale ? admm->y : work->dual_change, work->message);
    vector_copy(work->carried_totals, work->totals, work->message + work->slot);
    team_gather(admm->team, work->message, length, work->all_messages);
    if (team_is_root(admm->team))
        update_root_duals(admm);
    team_scatter(admm->team, work->all_messages, length, work->message);
    vector_copy(work->slot, work->message, admm->y);
    vector_copy(work->carried_totals, work->message + work->slot, work->totals);
}

// The x-error that the relative rule allows at the trial point, and the error that was made.
static double relative_allowance(Admm *admm, double *x_error) {
    AdmmWorkspace *work = admm->workspace;
    int64_t count = admm->problem.constraints;
    double *moved = work->constraint_scratch;
    vector_combine(count, admm->residual, 1, work->image, moved);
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

// |op values|^2, or that of its transpose. A multiple of the identity needs no room for the image.
static double squared_image(const Operator *op, bool transposed, const double *values,
                            double *image) {
    if (op->kind == OPERATOR_SCALAR)
        return square(op->scale) * vector_dot(op->rows, values, values);
    (transposed ? operator_apply_transpose : operator_apply)(op, values, image);
    return vector_dot(transposed ? op->columns : op->rows, image, image);
}

static void fill_own_terms(const Admm *admm, double *terms) {
    const AdmmWorkspace *work = admm->workspace;
    const Operator *a = &admm->problem.a;
    const double *offset = admm->problem.c;
    int64_t count = admm->problem.constraints;
    terms[TOTAL_X_ERROR] = admm->own_x_error;
    terms[TOTAL_PRIMAL] = vector_dot(count, admm->residual, admm->residual);
    terms[TOTAL_DUAL] = squared_image(a, true, admm->weighted_z_move, work->x_scratch);
    terms[TOTAL_X_IMAGE] = squared_image(a, false, admm->x, work->constraint_scratch);
    terms[TOTAL_Z_IMAGE] =
        squared_image(&admm->problem.b, false, admm->z, work->constraint_scratch);
    terms[TOTAL_OFFSET] = offset ? vector_dot(count, offset, offset) : 0;
    terms[TOTAL_MULTIPLIER] = squared_image(a, true, admm->y, work->x_scratch);
    terms[TOTAL_CONSTRAINTS] = (double)count;
    terms[TOTAL_X_SIZE] = (double)admm->problem.x_size;
}

static void reduce_totals(Admm *admm, double x_error, double z_error) {
    double *totals = admm->workspace->totals;
    admm->own_x_error = x_error;
    if (admm->extra.add)
        admm->extra.add(admm->extra.context, admm, admm->extra_totals);
    fill_own_terms(admm, totals);
    if (admm->workspace->carried_totals > 0)
        exchange_duals_and_totals(admm);
    else if (!admm->scheme.duals_on_workers)
        exchange_duals(admm);
    admm->workspace->root_duals_stale = false;
    if (admm->workspace->carried_totals == 0)
        team_sum(admm->team, totals, TOTAL_COUNT + admm->extra.count);

    Ledger *ledger = &admm->ledger;
    ledger->own_x += admm->own_x_error;
    ledger->last_x = totals[TOTAL_X_ERROR];
    ledger->last_z = z_error;
    ledger->x += ledger->last_x;
    ledger->z += ledger->last_z;
    admm->residuals = (Residuals){
        .primal = sqrt(totals[TOTAL_PRIMAL]),
        .dual = sqrt(totals[TOTAL_DUAL]),
        .primal_scale =
            sqrt(fmax(fmax(totals[TOTAL_X_IMAGE], totals[TOTAL_Z_IMAGE]), totals[TOTAL_OFFSET])),
        .dual_scale = sqrt(totals[TOTAL_MULTIPLIER]),
        .constraints = totals[TOTAL_CONSTRAINTS],
        .x_size = totals[TOTAL_X_SIZE],
    };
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
