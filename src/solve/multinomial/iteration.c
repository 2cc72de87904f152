#include "solve/multinomial/iteration.h"

#include "base/vector.h"
#include "certificate/softmax_gap.h"
#include "problem/softmax_hessian.h"

enum { MOST_REJECTIONS = 30 };

// The Hessian is singular along a constant that is added to all classes of a column. These shares
// of the diagonal cover its rounding, and the floor is a share of the mean curvature.
static const double SINGLE_SHIFT = 1e-5;
static const double DOUBLE_SHIFT = 1e-10;
static const double FLOOR = 1e-10;

static double keep_anchor(void *context, const Subproblem *subproblem, double *solution) {
    (void)context;
    vector_copy(subproblem->size, subproblem->anchor, solution);
    return 0;
}

static vadmm_status form_square(const ClassIteration *iteration, const ClassPlan *plan,
                                Arena *arena, Error *error) {
    const Softmax *model = iteration->model;
    int64_t count = iteration->set->count;
    SoftmaxGrams grams = softmax_grams_allocate(model, plan->single, arena);
    int64_t *scratch = ARENA_NEW(arena, int64_t, softmax_hessian_scratch(model, count));
    TRY(team_check_memory(model->problem->team, arena, error));
    grams.work.stop = model->problem->stop;
    softmax_hessian(&grams, iteration->set->coordinates, count, plan->level, scratch,
                    iteration->metric);
    return VADMM_OK;
}

static vadmm_status form_diagonal(const ClassIteration *iteration, Arena *arena, Error *error) {
    const Softmax *model = iteration->model;
    double *diagonal = ARENA_NEW(arena, double, model->size + WIDE_TOTALS);
    TRY(team_check_memory(model->problem->team, arena, error));
    softmax_diagonal(model, NULL, diagonal);
    for (int64_t a = 0; a < iteration->set->count; a++)
        iteration->metric[a] = diagonal[iteration->set->coordinates[a]];
    return VADMM_OK;
}

static vadmm_status form_metric(const ClassIteration *iteration, const ClassPlan *plan,
                                Operator *metric, Error *error) {
    const Softmax *model = iteration->model;
    int64_t count = iteration->set->count;
    double mean = (model->curvature / (double)model->classes + 1e-200) * model->problem->own_weight;
    bool dense = plan->metric == METRIC_CURVATURE;
    *metric = operator_scalar(count, mean);
    if (plan->metric == METRIC_SCALAR)
        return VADMM_OK;
    Arena arena = {0};
    vadmm_status status = dense ? form_square(iteration, plan, &arena, error)
                                : form_diagonal(iteration, &arena, error);
    arena_free(&arena);
    for (int64_t a = 0; a < count; a++) {
        double *own = iteration->metric + a * (dense ? count + 1 : 1);
        *own += *own * (plan->single ? SINGLE_SHIFT : DOUBLE_SHIFT) +
                mean * (plan->level > 0 || !dense ? SINGLE_SHIFT : FLOOR);
    }
    *metric = dense ? operator_dense(count, count, iteration->metric)
                    : operator_diagonal(count, iteration->metric);
    return status;
}

static void record_plan(Control *control, const ClassPlan *plan, const Penalty *penalty) {
    bool dense = plan->metric == METRIC_CURVATURE;
    control->tally.metric = plan->metric;
    control->record.has_plan = true;
    control->record.metric_refused |= plan->refused;
    control->record.plan =
        (Plan){.metric = plan->metric,
               .quality = !dense || !plan->single ? QUALITY_DOUBLE
                          : plan->level > 0       ? QUALITY_SAMPLED
                                                  : QUALITY_SINGLE,
               .sample_stride = NAN,
               .z_step = !dense                                     ? Z_STEP_PROX
                         : penalty_is_coordinatewise(penalty->type) ? Z_STEP_ACTIVE_SET
                                                                    : Z_STEP_SEMISMOOTH_NEWTON,
               .relaxation = 1,
               .restarts = true};
}

vadmm_status class_iteration_create(Softmax *model, const ClassSet *set, const ClassPlan *plan,
                                    Control *control, Arena *arena, ClassIteration *iteration,
                                    Error *error) {
    const Problem *problem = model->problem;
    int64_t count = set->count;
    *iteration = (ClassIteration){model, set, control, .rho = control->settings->rho};
    double **vectors[] = {&iteration->z, &iteration->gradient, &iteration->own_gradient,
                          &iteration->scratch};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = ARENA_NEW(arena, double, count);
    iteration->metric =
        ARENA_NEW(arena, double, plan->metric == METRIC_CURVATURE ? count * count : count);
    penalty_restrict(&model->penalty, set->coordinates, count, arena, &iteration->penalty, error);
    TRY(team_check_memory(problem->team, arena, error));
    AdmmScheme scheme = admm_classical(count, iteration->rho);
    scheme.duals_on_workers = control->settings->duals_on_workers;
    TRY(form_metric(iteration, plan, &scheme.weight, error));
    if (team_is_root(problem->team))
        penalty_step_create(&iteration->penalty, scheme.weight.kind, arena, &iteration->z_step,
                            error);
    AdmmProblem posed = admm_consensus(count, problem->own_weight > 0, (Step){keep_anchor, NULL},
                                       (Step){penalty_step_solve, iteration->z_step});
    posed.stop = problem->stop;
    record_plan(control, plan, &model->penalty);
    class_iteration_look(iteration);
    return admm_create(problem->team, &posed, &scheme, NULL, arena, &iteration->admm, error);
}

void class_iteration_look(ClassIteration *iteration) {
    const Softmax *model = iteration->model;
    for (int64_t a = 0; a < iteration->set->count; a++) {
        int64_t c = iteration->set->coordinates[a];
        iteration->z[a] = model->z[c];
        iteration->gradient[a] = model->gradient[c];
        iteration->own_gradient[a] = model->own_gradient[c];
    }
    iteration->gap = softmax_estimate_gap(model, &iteration->penalty, iteration->z,
                                          iteration->gradient, iteration->scratch);
}

// Under l1 a gap is of first order in the gradient's error, and a step's gain of second order.
static void restart_and_iterate(ClassIteration *iteration, double objective) {
    Admm *admm = &iteration->admm;
    Control *control = iteration->control;
    Traffic before = admm->team->traffic;
    vector_copy(admm->problem.z_size, iteration->z, admm->z);
    for (int64_t a = 0; a < admm->problem.x_size; a++) {
        admm->x[a] = iteration->z[a];
        admm->y[a] = -iteration->own_gradient[a];
    }
    admm_set_rho(admm, iteration->rho);
    admm_start(admm);
    admm->scheme.inner_tolerance = 1e-7 * square(fmin(iteration->gap / objective, 1)) * objective;
    admm_iterate(admm);
    control->tally.iterations++;
    control->tally.z_error += isfinite(admm->ledger.last_z) ? admm->ledger.last_z : 0;
    control->tally.iteration_collectives = admm->team->traffic.collectives - before.collectives;
    control->iteration_bytes = admm->team->traffic.bytes - before.bytes;
}

static void move_to(const ClassIteration *iteration, const double *z) {
    for (int64_t a = 0; a < iteration->set->count; a++)
        iteration->model->z[iteration->set->coordinates[a]] = z[a];
    softmax_centre(iteration->model);
    softmax_evaluate(iteration->model);
}

static void report(const ClassIteration *iteration, double objective, int64_t done) {
    const Admm *admm = &iteration->admm;
    Progress *progress = &iteration->control->progress;
    progress->iteration = done;
    progress->lambda = iteration->penalty.lambda;
    progress->objective = objective;
    progress->gap = iteration->gap;
    progress->primal_residual = admm->residuals.primal;
    progress->dual_residual = admm->residuals.dual;
    progress->rho = admm->scheme.rho;
    progress->eps_x = admm->ledger.last_x;
    progress->eps_z = admm->ledger.last_z;
    progress->working_columns = iteration->set->column_count;
    progress->nonzeros = 0;
    for (int64_t c = 0; c < iteration->model->size - iteration->model->classes; c++)
        progress->nonzeros += iteration->model->z[c] != 0;
    control_report(iteration->control);
}

// A step must gain a tenth of what the gradient and the penalty promise for it.
static double needed_gain(const ClassIteration *iteration) {
    const double *next = iteration->admm.z;
    vector_combine(iteration->set->count, next, -1, iteration->z, iteration->scratch);
    return fmax(penalty_value(&iteration->penalty, iteration->z) -
                    penalty_value(&iteration->penalty, next) -
                    vector_dot(iteration->set->count, iteration->gradient, iteration->scratch),
                0) /
           10;
}

bool class_iteration_advance(ClassIteration *iteration, int64_t *done) {
    Softmax *model = iteration->model;
    const FitSettings *settings = iteration->control->settings;
    double before = model->objective;
    double ceiling = before + class_objective_noise(model);
    for (int tries = 0; tries < MOST_REJECTIONS && *done < settings->max_iterations; tries++) {
        restart_and_iterate(iteration, before);
        ++*done;
        move_to(iteration, iteration->admm.z);
        bool accepted = model->objective <= ceiling - needed_gain(iteration);
        if (accepted)
            class_iteration_look(iteration);
        report(iteration, accepted ? model->objective : before, *done);
        iteration->rho = accepted ? fmax(iteration->rho / (tries ? 1 : 2), settings->rho)
                                  : iteration->rho * (tries ? 4 : 2);
        iteration->rejections += !accepted;
        bool halts = control_halts(iteration->control);
        if (accepted)
            return true;
        if (halts)
            break;
    }
    move_to(iteration, iteration->z);
    return false;
}
