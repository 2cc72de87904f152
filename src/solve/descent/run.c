// A run of iterations from a Position.
#include "admm/stopping.h"
#include "base/vector.h"
#include "solve/descent/state.h"

// A run ends with a certificate and a snapshot. Unguarded iterations find the neighbourhood of the
// solution quickly and often its digits slowly, so a stretch that gains few hands over to the
// polish.
enum { RUN_LENGTH = 50, STRETCH = 10 };

static void correlate_duals(Descent *descent, const double *dual) {
    const Problem *problem = descent->problem;
    for (int64_t i = 0; i < problem_rows(problem); i++)
        descent->at_z.slope[i] = problem->weight[i] * dual[i];
    design_correlate(&problem->design, descent->at_z.slope, descent->at_z.gradient);
}

static void remember_if_best(Descent *descent) {
    if (descent->now.objective < descent->best_objective) {
        descent->best_objective = descent->now.objective;
        vector_copy(descent->admm.problem.z_size, descent->admm.z, descent->best_z);
    }
}

static bool is_cold(const Descent *descent) {
    for (int64_t j = 0; j < descent->problem->design.matrix.columns; j++)
        if (descent->admm.z[j] != 0)
            return false;
    return descent->admm.iteration == 0;
}

// Far from the solution, a sampled Hessian does best with the gradient of the same sample: the
// first iteration then fits that sample, and has not read the other rows.
static void measure_start(Descent *descent) {
    const Problem *problem = descent->problem;
    descent->on_sample =
        descent->row_scratch && descent->curvature.quality == QUALITY_SAMPLED && is_cold(descent);
    if (descent->on_sample) {
        curvature_sample(&descent->curvature, descent->row_scratch);
        descent->at_z.gradient_weight = descent->row_scratch;
    }
    measure(descent);
    descent->at_z.gradient_weight = NULL;
    // Where there is little to find, the sample's fit may be somewhat worse than none.
    if (descent->on_sample)
        descent->now.noise += 4 * descent->now.loss * descent->curvature.largest_stride *
                              (double)problem->design.size / problem->total_rows;
}

static void begin(Descent *descent, const Position *position) {
    Admm *admm = &descent->admm;
    vector_copy(admm->problem.z_size, position->z, admm->z);
    admm->iteration = position->iterations;
    admm->ledger = (Ledger){0};
    if (descent->z_step && !position->remembers)
        penalty_step_forget(descent->z_step);
    if (descent->x_step == X_DUAL)
        correlate_duals(descent, position->dual);
    measure_start(descent);
    descent->now.energy = descent->now.gap;
    descent->first_residual_size =
        fmax(descent->now.residual_size, descent->now.loss / problem_slope_range(descent->problem));
    descent->best_objective = INFINITY;
    remember_if_best(descent);
    descent->now.move = 0;
    descent->before = descent->now;
    descent->slow_iterations = 0;
    form_metric(descent);
    if (position->rho > 0 && !is_guarded(descent))
        admm_set_rho(admm, position->rho);
    if (position->continuing && !is_guarded(descent)) {
        vector_copy(admm->problem.x_size, position->x, admm->x);
        vector_copy(admm->problem.x_size, position->y, admm->y);
        admm_start(admm);
        return;
    }
    restart(descent);
    // Far from the optimum the local gradients are far larger than the multipliers will be, most of
    // all on sorted rows. Only an iteration at the Hessian recovers from that at once.
    if (descent->metric != METRIC_CURVATURE && descent->now.gap > descent->now.objective / 2)
        vector_fill(admm->problem.x_size, 0, admm->y);
}

// The adaptive rule asks each step for a fraction of what the last iteration moved. Beside a Newton
// x-step the z-step is the cheap one, and is solved closely enough to keep Newton's rate.
static double inner_tolerance(const Descent *descent) {
    const FitSettings *settings = descent->watch->settings;
    double objective = fabs(descent->now.objective);
    if (settings->accuracy == ACCURACY_ADAPTIVE)
        return descent->now.energy * (descent->x_step == X_QUASI_NEWTON ? 1e-2
                                      : descent->x_step == X_DUAL       ? 1e-4
                                                                        : 1e-8);
    if (settings->accuracy == ACCURACY_EXACT)
        return 1e-24 * objective;
    if (!isnan(settings->inner_tolerance))
        return settings->inner_tolerance;
    return settings->accuracy == ACCURACY_RELATIVE   ? 0.3
           : settings->accuracy == ACCURACY_SUMMABLE ? 1e-6 * objective
                                                     : 1e-16 * objective;
}

static void iterate(Descent *descent) {
    Admm *admm = &descent->admm;
    Watch *watch = descent->watch;
    Traffic before = admm->team->traffic;
    descent->before = descent->now;
    admm->scheme.inner_tolerance = inner_tolerance(descent);
    admm_iterate(admm);
    take_reading(descent);
    descent->since_metric++;
    descent->since_rho++;
    watch->tally.iterations++;
    watch->tally.iteration_collectives = admm->team->traffic.collectives - before.collectives;
    watch->iteration_bytes = admm->team->traffic.bytes - before.bytes;
}

static void report(const Descent *descent) {
    const Admm *admm = &descent->admm;
    Progress *progress = &descent->watch->progress;
    progress->iteration = admm->iteration;
    progress->lambda = descent->problem->penalty.lambda;
    progress->objective = descent->now.objective;
    progress->gap = descent->now.gap;
    progress->primal_residual = admm->residuals.primal;
    progress->dual_residual = admm->residuals.dual;
    progress->rho = admm->scheme.rho;
    progress->eps_x = admm->ledger.last_x;
    progress->eps_z = admm->ledger.last_z;
    progress->working_columns = descent->problem->design.matrix.columns;
    progress->nonzeros = 0;
    for (int64_t j = 0; j < progress->working_columns; j++)
        progress->nonzeros += admm->z[j] != 0;
    watch_report(descent->watch);
}

// A row on the wrong side costs the logistic loss more than log 2.
static bool separates_classes(const Descent *descent) {
    const Problem *problem = descent->problem;
    return problem->loss.type == &LOGISTIC_LOSS &&
           descent->now.loss < 0.69 * problem->least_weight &&
           penalty_value(&problem->penalty, descent->admm.z) == 0;
}

// False, with the reason, when the run is over.
static bool advance(Descent *descent, double goal, bool may_separate, DescentEnd *end) {
    const FitSettings *settings = descent->watch->settings;
    const Reading *now = &descent->now;
    bool closing = closing_is_due(descent, goal);
    if (closing)
        closing_begin(descent);
    iterate(descent);
    bool closed = closing && closing_end(descent, goal);
    bool rose = !(now->objective <= descent->before.objective + descent->before.noise);
    bool taken_back = rose && (is_guarded(descent) || !isfinite(now->objective));
    bool can_go_on = !taken_back || backtrack(descent);

    remember_if_best(descent);
    report(descent);
    if (!may_separate && separates_classes(descent))
        *end = DESCENT_SEPARATED;
    else if (closed || (settings->stop == STOP_ON_GAP && now->gap <= goal * now->objective))
        *end = DESCENT_REACHED;
    else if (settings->stop == STOP_ON_RESIDUALS && !taken_back &&
             residuals_are_small(&descent->admm.residuals, settings->absolute_tolerance,
                                 settings->relative_tolerance))
        *end = DESCENT_RESIDUALS;
    else if (descent->watch->halt != HALT_NONE ||
             descent->admm.iteration >= settings->max_iterations)
        *end = DESCENT_PAUSED;
    else if (!can_go_on || (!taken_back && !steer(descent, goal)))
        *end = DESCENT_STALLED;
    else
        return true;
    return false;
}

static void finish(const Descent *descent, DescentEnd end, Position *position) {
    const Admm *admm = &descent->admm;
    Watch *watch = descent->watch;
    vector_copy(admm->problem.z_size, admm->z, position->z);
    vector_copy(admm->problem.x_size, admm->x, position->x);
    vector_copy(admm->problem.x_size, admm->y, position->y);
    position->continuing = end != DESCENT_STALLED && !is_guarded(descent);
    position->rho =
        position->continuing && !problem_has_linear_pieces(descent->problem) ? admm->scheme.rho : 0;
    if (position->continuing && descent->metric == METRIC_SCALAR)
        position->rho = admm->scheme.rho;
    position->iterations = admm->iteration;
    watch->tally.metric = descent->metric;
    watch->tally.x_error += admm->ledger.x;
    watch->tally.z_error += admm->ledger.z;
    watch->own_x_error += admm->ledger.own_x;
}

DescentEnd descent_run(Descent *descent, double goal, Position *position) {
    const Watch *watch = descent->watch;
    // Only a lone convex fit has nothing to return when the classes separate.
    bool may_separate = watch->progress.lambda_count > 1 || watch->progress.fold > 0 ||
                        !penalty_is_convex(watch->settings->penalty);

    DescentEnd end = DESCENT_PAUSED;
    begin(descent, position);
    double marked_gap = descent->now.gap;
    for (int count = 1; advance(descent, goal, may_separate, &end) && count < RUN_LENGTH; count++) {
        if (count % STRETCH != 0)
            continue;
        if (!is_guarded(descent) && descent_hands_over(watch->settings) &&
            !(descent->now.gap < marked_gap / 100))
            break;
        marked_gap = descent->now.gap;
    }
    finish(descent, end, position);
    // An unguarded iteration that has strayed is no place to stop or to polish from.
    if (end == DESCENT_PAUSED &&
        descent->now.objective > 2 * descent->best_objective + descent->now.noise) {
        vector_copy(descent->admm.problem.z_size, descent->best_z, descent->admm.z);
        vector_copy(descent->admm.problem.z_size, descent->best_z, position->z);
        measure(descent);
        position->continuing = false;
    }
    return end;
}
