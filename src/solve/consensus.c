#include "solve/consensus.h"

#include "admm/stopping.h"
#include "base/vector.h"
#include "solve/closing.h"
#include "steps/z/penalty_step.h"

// A run ends with a certificate and a snapshot. Iterations that are not monotone find the
// neighbourhood of the solution quickly and often its digits slowly, so a stretch that gains under
// two hands over to the polish.
enum { RUN_LENGTH = 50, STRETCH = 10, MOST_BACKTRACKS = 30 };

struct Consensus {
    const Problem *problem;
    Control *control;
    Adaptation state; // with the plan and the estimates
    Admm admm;
    Curvature metric;
    LossStep x_step;
    PenaltyStep *z_step;
    Estimator estimator;
    AdmmBound bound;   // without memory where nobody wants it
    double *last_dual; // for the bound: the dual point as the run left it, in memory that L is done
                       // with
    bool has_metric, metric_is_due, closed, abandoned;
    double *row_scratch;
    double *best_z; // of this run
    double best_objective;
    KeptPass *best_pass; // the position's, where the plan keeps one; else NULL
};

static void allocate_estimator(Consensus *run, double *dual, Arena *arena, Arena *while_running) {
    const Problem *problem = run->problem;
    const Plan *plan = &run->state.plan;
    int64_t rows = problem_rows(problem);
    bool ascends = plan->smooth_steps == 0;
    Evaluation *at_z = &run->estimator.at_z;
    run->estimator = (Estimator){problem, run->control, &run->metric, &run->x_step,
                                 .dual = ascends ? dual : NULL};
    run->estimator.scratch = ARENA_NEW(while_running, double, problem->design.size);
    if (plan->defers_error)
        run->estimator.twin = design_twin(&problem->design, while_running);
    at_z->problem = problem;
    at_z->slope = ascends ? ARENA_NEW(arena, double, rows) : dual;
    at_z->gradient = ARENA_NEW(arena, double, problem->design.size);
    if (ascends || plan->keeps_pass || problem_has_linear_pieces(problem))
        at_z->eta = ARENA_NEW(while_running, double, rows);
    if (adaptation_follows_curvature(&run->state))
        at_z->curvature = ARENA_NEW(while_running, double, rows);
}

// With L at the Hessian, the subproblem's is (1 + rho) L and its metric rho L.
static void allocate_x_step(Consensus *run, double *dual, Arena *arena) {
    const Plan *plan = &run->state.plan;
    double rho = run->state.settings->rho;
    LossStepSettings settings = {.smooth = {.most_steps = plan->smooth_steps,
                                            .first_length = plan->monotone ? rho / (1 + rho) : 0.5,
                                            .forms_hessian = plan->forms_hessian,
                                            .defers = plan->defers_error,
                                            .start = &run->estimator.at_z,
                                            .start_coupling = run->admm.y,
                                            .ledger = &run->admm.ledger.own_x},
                                 .most_epochs = plan->epochs,
                                 .has_basis = plan->has_basis,
                                 .dual = plan->smooth_steps == 0 ? dual : NULL};
    loss_step_allocate(&run->x_step, run->problem, run->problem->design.size,
                       run->admm.scheme.weight.kind, &settings, arena);
    if (plan->smooth_steps == 0)
        run->x_step.ascent.correlation = run->estimator.at_z.gradient;
}

static vadmm_status create_engine(Consensus *run, Arena *arena, Error *error) {
    const Problem *problem = run->problem;
    const FitSettings *settings = run->state.settings;
    AdmmScheme scheme = admm_classical(problem->design.size, settings->rho);
    scheme.weight = curvature_operator(&run->metric);
    scheme.weight_comes_later = scheme.alike = true;
    scheme.relaxation = run->state.plan.relaxation;
    scheme.dual_step = settings->dual_step;
    scheme.duals_on_workers = settings->duals_on_workers;
    scheme.inner_rule = settings->accuracy == ACCURACY_SUMMABLE   ? INNER_SUMMABLE
                        : settings->accuracy == ACCURACY_RELATIVE ? INNER_RELATIVE
                                                                  : INNER_FIXED;
    if (team_is_root(problem->team))
        penalty_step_create(&problem->penalty, scheme.weight.kind, arena, &run->z_step, error);
    TRY(team_check_memory(problem->team, arena, error));
    AdmmProblem posed = admm_consensus(problem->design.size, problem->own_weight > 0,
                                       (Step){loss_step_solve, &run->x_step},
                                       (Step){penalty_step_solve, run->z_step});
    posed.stop = (StopTest){control_wants_halt, run->control};
    ExtraSums sums = {estimate_add_terms, &run->estimator, estimate_term_count(problem)};
    return admm_create(problem->team, &posed, &scheme, &sums, arena, &run->admm, error);
}

vadmm_status consensus_create(const Problem *problem, Control *control, int64_t failures,
                              bool keeps_bound, double *dual, Arena *arena, Arena *while_running,
                              Consensus **created, Error *error) {
    static const OperatorKind kinds[] = {[METRIC_CURVATURE] = OPERATOR_DENSE,
                                         [METRIC_DIAGONAL] = OPERATOR_DIAGONAL,
                                         [METRIC_SCALAR] = OPERATOR_SCALAR};
    Consensus *run = *created = ARENA_NEW(arena, Consensus, 1);
    TRY(team_check_memory(problem->team, arena, error));
    ProblemShape shape = problem_shape(problem);
    Plan plan = plan_choose(&shape, control->settings, &problem->penalty, failures);
    *run = (Consensus){problem, control, .state = {problem, control->settings, .plan = plan}};
    curvature_allocate(&run->metric, problem, kinds[plan.metric], plan.quality,
                       plan_sample_stride(&shape, (double)problem_rows(problem)), arena);
    run->metric.gram.stop = problem->stop;
    allocate_estimator(run, dual, arena, while_running);
    run->best_z = ARENA_NEW(arena, double, shape.size);
    if (plan.may_close || plan.samples_start)
        run->row_scratch = ARENA_NEW(while_running, double, problem_rows(problem));
    TRY(team_check_memory(problem->team, while_running, error));
    if (keeps_bound) {
        admm_bound_allocate(&run->bound, shape.size, arena);
        run->last_dual = run->metric.formed_at;
    }
    TRY(team_check_memory(problem->team, arena, error));
    TRY(create_engine(run, while_running, error));
    if (problem->own_weight > 0)
        allocate_x_step(run, dual, while_running);
    return team_check_memory(problem->team, while_running, error);
}

static void form_metric(Consensus *run, bool starting) {
    Adaptation *state = &run->state;
    double started = MPI_Wtime();
    state->inherited = run->has_metric && run->metric.quality == state->plan.quality &&
                       adaptation_keeps_metric(state, starting && !run->metric_is_due);
    double rho = adaptation_new_metric(state);
    if (!state->inherited) {
        run->metric.quality = state->plan.quality;
        curvature_form(&run->metric, state->uses_gram ? NULL : run->estimator.at_z.curvature,
                       state->now.curvature);
        admm_update_metric(&run->admm);
        state->now.drift = 0;
        state->extra_iterations = 0;
    }
    admm_set_rho(&run->admm, rho);
    if (run->bound.origin)
        admm_bound_reset(&run->bound, &run->admm);
    run->has_metric = true;
    run->metric_is_due = false;
    run->control->record.seconds[PHASE_METRIC] += MPI_Wtime() - started;
}

// Puts x at z and the multipliers at minus the local gradients, where z solves every x-step.
static void restart(Consensus *run) {
    Admm *admm = &run->admm;
    for (int64_t j = 0; j < admm->problem.x_size; j++) {
        admm->x[j] = admm->z[j];
        admm->y[j] = -run->estimator.at_z.gradient[j];
    }
    admm_start(admm);
}

static void remember_if_best(Consensus *run) {
    if (run->state.now.objective < run->best_objective) {
        run->best_objective = run->state.now.objective;
        vector_copy(run->admm.problem.z_size, run->admm.z, run->best_z);
        if (run->best_pass)
            evaluation_keep(&run->estimator.at_z, run->best_pass);
    }
}

static bool is_cold(const Consensus *run) {
    return run->admm.iteration == 0 &&
           vector_is_zero(run->problem->design.matrix.columns, run->admm.z);
}

// Far from the solution, a sampled Hessian does best with the gradient of the same sample: the
// first iteration then fits that sample, and has not read the other rows. Such a fit is about
// columns / sampled rows of the loss too high, so four times that does not count as a rise.
static void estimate_start(Consensus *run) {
    const Problem *problem = run->problem;
    Adaptation *state = &run->state;
    state->on_sample = state->plan.samples_start && is_cold(run);
    if (state->on_sample) {
        curvature_sample(&run->metric, run->row_scratch);
        run->estimator.sample = run->row_scratch;
    }
    if (run->estimator.dual && problem->own_weight > 0)
        dual_ascent_correlate(&run->x_step.ascent);
    state->now = estimate_now(&run->estimator, &run->admm);
    if (state->on_sample)
        state->now.noise += 4 * state->now.loss * state->plan.sample_stride *
                            (double)problem->design.size / problem->total_rows;
    state->now.energy = state->now.gap;
    state->now.move = 0;
    state->before = state->now;
    state->first_residual_size =
        fmax(state->now.residual_size, state->now.loss / problem_slope_range(problem));
    state->slow_iterations = 0;
}

static void begin(Consensus *run, Position *position) {
    Admm *admm = &run->admm;
    const Adaptation *state = &run->state;
    vector_copy(admm->problem.z_size, position->z, admm->z);
    admm->iteration = position->iterations;
    admm->ledger = (Ledger){0};
    if (run->z_step && !position->remembers)
        penalty_step_forget(run->z_step);
    estimate_start(run);
    position->first_gap = state->now.gap / state->now.objective;
    run->best_objective = INFINITY;
    run->best_pass = state->plan.keeps_pass ? &position->pass : NULL;
    remember_if_best(run);
    form_metric(run, true);
    if (position->rho > 0 && !state->plan.monotone)
        admm_set_rho(admm, position->rho);
    if (position->continuing && !state->plan.monotone) {
        vector_copy(admm->problem.x_size, position->x, admm->x);
        vector_copy(admm->problem.x_size, position->y, admm->y);
        admm_start(admm);
        return;
    }
    restart(run);
    // Far from the optimum the local gradients are far larger than the multipliers will be, most of
    // all on sorted rows. Only an iteration at the Hessian recovers from that at once.
    if (state->plan.metric != METRIC_CURVATURE && state->now.gap > state->now.objective / 2)
        vector_fill(admm->problem.x_size, 0, admm->y);
}

static double inner_tolerance(const Adaptation *state) {
    const FitSettings *settings = state->settings;
    double objective = fabs(state->now.objective);
    if (settings->accuracy == ACCURACY_ADAPTIVE)
        return state->plan.inner_share * state->now.energy;
    if (settings->accuracy == ACCURACY_EXACT)
        return 1e-24 * objective;
    if (!isnan(settings->inner_tolerance))
        return settings->inner_tolerance;
    return settings->accuracy == ACCURACY_RELATIVE   ? 0.3
           : settings->accuracy == ACCURACY_SUMMABLE ? 1e-6 * objective
                                                     : 1e-16 * objective;
}

// A stop within a factorisation leaves a step without a result, and the iteration is taken back.
static bool abandon_if_broken(Consensus *run, Ledger ledger) {
    Admm *admm = &run->admm;
    if (run->control->halt == HALT_NONE || isfinite(admm->ledger.last_x + admm->ledger.last_z))
        return false;
    admm->ledger = ledger;
    admm->iteration--;
    vector_copy(admm->problem.z_size, admm->previous_z, admm->z);
    run->estimator.skips_pass = false;
    run->state.now = estimate_now(&run->estimator, admm);
    return true;
}

static void iterate(Consensus *run, const IterationView *view) {
    Admm *admm = &run->admm;
    Adaptation *state = &run->state;
    Control *control = run->control;
    Traffic before = admm->team->traffic;
    state->before = state->now;
    admm->scheme.inner_tolerance = inner_tolerance(state);
    Ledger ledger = admm->ledger;
    admm_iterate(admm);
    state->now = estimate_from_totals(&run->estimator, admm);
    run->abandoned = abandon_if_broken(run, ledger);
    if (run->abandoned)
        return;
    state->since_metric++;
    state->since_rho++;
    if (run->bound.origin)
        admm_bound_add(&run->bound, admm);
    control->tally.iterations++;
    control->tally.iteration_collectives = admm->team->traffic.collectives - before.collectives;
    control->iteration_bytes = admm->team->traffic.bytes - before.bytes;
    if (control->callbacks.inspect)
        control->callbacks.inspect(control->callbacks.context, view);
}

// The certificate is about to read the data at the new z, so this iteration does not.
static bool try_closing(Consensus *run, const IterationView *view, double goal) {
    Adaptation *state = &run->state;
    restart(run);
    run->estimator.skips_pass = true;
    iterate(run, view);
    run->estimator.skips_pass = false;
    double gap = closing_gap(&state->plan, state->before.drift, state->now.move);
    if (run->abandoned || !(gap <= 1.5 * goal * state->before.objective)) {
        state->now = estimate_now(&run->estimator, &run->admm);
        return false;
    }
    if (run->problem->own_weight > 0)
        closing_correct_slopes(&run->estimator, &run->admm, run->row_scratch);
    state->now.objective = state->before.objective - state->now.move / 2;
    state->now.gap = gap;
    return true;
}

// Quarters the move of z until the objective is no higher than before, or takes it back.
static void backtrack(Consensus *run) {
    Admm *admm = &run->admm;
    Estimate *now = &run->state.now;
    const Estimate *before = &run->state.before;
    for (int trial = 0; trial <= MOST_BACKTRACKS && !(now->objective <= before->objective);
         trial++) {
        bool hopeless = trial == MOST_BACKTRACKS || !isfinite(now->objective) ||
                        now->objective <= before->objective + before->noise ||
                        run->control->halt != HALT_NONE;
        for (int64_t j = 0; j < admm->problem.z_size; j++)
            admm->z[j] =
                admm->previous_z[j] + (hopeless ? 0 : (admm->z[j] - admm->previous_z[j]) / 4);
        *now = estimate_now(&run->estimator, admm);
    }
}

// A new L waits for the iteration that needs it, so a run ends with the L of its last iteration.
static bool adjust(Consensus *run, Adjustment next) {
    if (next.rho > 0)
        admm_set_rho(&run->admm, next.rho);
    if (next.restart)
        restart(run);
    run->metric_is_due = next.renew_metric;
    run->state.on_sample = false;
    return !next.stalled;
}

static void report(const Consensus *run) {
    const Admm *admm = &run->admm;
    Progress *progress = &run->control->progress;
    progress->iteration = admm->iteration;
    progress->lambda = run->problem->penalty.lambda;
    progress->objective = run->state.now.objective;
    progress->gap = run->state.now.gap;
    progress->primal_residual = admm->residuals.primal;
    progress->dual_residual = admm->residuals.dual;
    progress->rho = admm->scheme.rho;
    progress->eps_x = admm->ledger.last_x;
    progress->eps_z = admm->ledger.last_z;
    progress->working_columns = run->problem->design.matrix.columns;
    progress->nonzeros = 0;
    for (int64_t j = 0; j < progress->working_columns; j++)
        progress->nonzeros += admm->z[j] != 0;
    control_report(run->control);
}

static bool separates_classes(const Consensus *run) {
    const Problem *problem = run->problem;
    return problem->loss.type->wrong_side_loss > 0 && !problem->offset && !problem->penalty.lower &&
           run->state.now.loss < problem->loss.type->wrong_side_loss * problem->least_weight &&
           penalty_value(&problem->penalty, run->admm.z) == 0;
}

// False, with the reason, when the run is over.
static bool advance(Consensus *run, const IterationView *view, double goal, RunEnd *end) {
    Adaptation *state = &run->state;
    const FitSettings *settings = state->settings;
    const Estimate *now = &state->now;
    if (run->metric_is_due) {
        form_metric(run, false);
        restart(run);
    }
    run->closed = false;
    if (closing_is_due(state, goal))
        run->closed = try_closing(run, view, goal);
    else
        iterate(run, view);
    if (run->abandoned)
        return false;
    bool rose = !(now->objective <= state->before.objective + state->before.noise);
    bool taken_back = rose && (state->plan.monotone || !isfinite(now->objective));
    if (taken_back)
        backtrack(run);
    bool can_go_on = !taken_back || adjust(run, adaptation_after_backtracking(state));
    remember_if_best(run);
    report(run);
    if (separates_classes(run))
        *end = RUN_SEPARATED;
    else if (run->closed || (settings->stop == STOP_ON_GAP && now->gap <= goal * now->objective))
        *end = RUN_REACHED;
    else if (settings->stop == STOP_ON_RESIDUALS && !taken_back &&
             run->control->halt == HALT_NONE &&
             residuals_are_small(&run->admm.residuals, settings->absolute_tolerance,
                                 settings->relative_tolerance))
        *end = RUN_RESIDUALS;
    else if (run->control->halt != HALT_NONE || run->admm.iteration >= settings->max_iterations)
        *end = RUN_PAUSED;
    else if (!can_go_on ||
             (!taken_back && !adjust(run, adaptation_after_step(state, &run->admm, goal))))
        *end = RUN_STALLED;
    else
        return true;
    return false;
}

static bool must_hand_over(const Consensus *run) {
    int64_t due = run->state.plan.hands_over_at;
    return due > 0 && run->admm.iteration >= due;
}

static void finish(const Consensus *run, RunEnd end, Position *position) {
    const Admm *admm = &run->admm;
    const Plan *plan = &run->state.plan;
    Control *control = run->control;
    vector_copy(admm->problem.z_size, admm->z, position->z);
    position->continuing =
        end != RUN_STALLED && !plan->monotone && !run->abandoned && !must_hand_over(run);
    if (position->continuing)
        vector_copy(admm->problem.x_size, admm->x, position->x);
    if (position->continuing || run->closed)
        vector_copy(admm->problem.x_size, admm->y, position->y);
    bool rho_is_learnt = plan->metric == METRIC_SCALAR || !problem_has_linear_pieces(run->problem);
    position->rho = position->continuing && rho_is_learnt ? admm->scheme.rho : 0;
    position->iterations = admm->iteration;
    control->tally.metric = plan->metric;
    control->tally.x_error += admm->ledger.x;
    control->tally.z_error += admm->ledger.z;
    control->own_x_error += admm->ledger.own_x;
    control->record.has_plan = true;
    control->record.plan = *plan;
    control->record.plan.quality = run->metric.quality;
    control->record.closed = run->closed;
    control->record.metric_refused |= plan->metric_refused;
}

static RunEnd run_iterations(Consensus *run, double goal, const Position *position) {
    const Adaptation *state = &run->state;
    IterationView view = {run->problem, position->coordinates, position->span, &run->admm, true};
    RunEnd end = RUN_PAUSED;
    double marked_gap = state->now.gap;
    for (int count = 1; advance(run, &view, goal, &end) && count < RUN_LENGTH; count++) {
        view.first = false;
        if (must_hand_over(run))
            break;
        if (count % STRETCH != 0)
            continue;
        if (!state->plan.monotone && state->plan.hands_over && !(state->now.gap < marked_gap / 100))
            break;
        marked_gap = state->now.gap;
    }
    return end;
}

// Such an iteration is no place to stop or to polish from.
static bool has_strayed(const Consensus *run) {
    const Plan *plan = &run->state.plan;
    double tolerated = plan->hands_over_at > 0 && plan->epochs == 0 ? 1 : 2;
    return run->state.now.objective > tolerated * run->best_objective + run->state.now.noise;
}

static void return_to_best(Consensus *run, Position *position) {
    Admm *admm = &run->admm;
    vector_copy(admm->problem.z_size, run->best_z, admm->z);
    vector_copy(admm->problem.z_size, run->best_z, position->z);
    if (run->best_pass)
        evaluate_again(&run->estimator.at_z, admm->z, run->best_pass);
    run->estimator.skips_pass = run->best_pass;
    run->state.now = estimate_now(&run->estimator, admm);
    run->estimator.skips_pass = false;
    position->continuing = false;
}

RunEnd consensus_run(Consensus *run, double goal, Position *position) {
    double *seconds = run->control->record.seconds;
    double started = MPI_Wtime() - seconds[PHASE_METRIC];
    begin(run, position);
    RunEnd end = run_iterations(run, goal, position);
    finish(run, end, position);
    if (end == RUN_PAUSED && has_strayed(run))
        return_to_best(run, position);
    if (run->estimator.at_z.eta && !run->estimator.dual && !run->closed)
        evaluation_keep(&run->estimator.at_z, &position->pass);
    if (run->last_dual)
        vector_copy(problem_rows(run->problem), position->dual, run->last_dual);
    seconds[PHASE_ITERATIONS] += MPI_Wtime() - seconds[PHASE_METRIC] - started;
    return end;
}

// The reference's multiplier is minus this rank's gradient from the dual point. After a closing
// iteration that is y itself. A polish of kinks changes few slopes, and only those rows are read.
void consensus_record_bound(Consensus *run, const Position *position, bool polished) {
    const Problem *problem = run->problem;
    SolveRecord *record = &run->control->record;
    if (run->bound.iterations == 0) {
        record->bound.absence = "the fit was stopped before an iteration ended in its last metric";
        return;
    }
    double *multiplier = position->y;
    double *change = run->last_dual;
    for (int64_t j = 0; !run->closed && j < run->admm.problem.x_size; j++)
        multiplier[j] = -run->estimator.at_z.gradient[j];
    if (polished && change) {
        for (int64_t i = 0; i < problem_rows(problem); i++)
            change[i] =
                problem->weight[i] > 0 ? problem->weight[i] * (change[i] - position->dual[i]) : 0;
        design_correlate(&problem->design, change, run->best_z);
        vector_add(run->admm.problem.x_size, 1, run->best_z, multiplier);
    }
    vector_copy(problem->design.size, position->z, run->best_z);
    problem_round_intercept(problem, run->best_z);
    BoundShare share = admm_bound_evaluate(&run->bound, &run->admm, run->best_z, multiplier);
    record->bound = (FitBound){.iterations = run->bound.iterations};
    record->own = (RankBound){share.start, share.x_errors, share.z_spread};
    record->z_eps = run->bound.z.eps;
    record->z_weight = run->bound.z.weight;
}
