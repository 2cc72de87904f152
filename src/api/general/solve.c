// vadmm_solve and vadmm_verify.
#include <stdlib.h>

#include "admm/stopping.h"
#include "api/general/general.h"
#include "api/study_settings.h"
#include "base/vector.h"

typedef struct {
    vadmm_problem *problem;
    const vadmm_options *options;
    const vadmm_solution *reference;
    Team *team;
    Error *error;
    StudySettings settings;
    vadmm_solution *solution;
    double started;
} Call;

static vadmm_status refuse_options(const Call *call, const OptionId *ids, const char *name) {
    for (; *ids != OPTION_COUNT; ids++)
        if (option_given(call->options, *ids))
            return FAIL(call->error, VADMM_ERROR_USAGE, "%s has no effect on %s",
                        option_at(*ids)->name, name);
    return VADMM_OK;
}

// A lambda of NaN is chosen later, and one of 0 leaves the step its own matrix.
static void settle_lambda(const Call *call, const char *steps, const Operator *proximal,
                          double *lambda) {
    if (isnan(*lambda) && !option_is(call->options, OPT_LINEARIZE, steps))
        *lambda = 0;
    if (*lambda != 0 && proximal->scale != 0)
        error_record(call->error, VADMM_ERROR_USAGE,
                     "a linearised step has Mx or Mz chosen for it; set the matrix or the option, "
                     "not both");
}

static vadmm_status read_settings(Call *call) {
    const Operator *matrices = call->problem->matrices;
    AdmmScheme *scheme = &call->settings.scheme;
    TRY(options_agree(call->team, call->options, FOR_SOLVE, call->error));
    TRY(problem_check(call->problem, call->error));
    TRY(study_settings_from_options(call->options, &call->settings, call->error));
    scheme->weight = matrices[VADMM_L];
    scheme->x_proximal = matrices[VADMM_MX];
    scheme->z_proximal = matrices[VADMM_MZ];
    settle_lambda(call, "x|both", &scheme->x_proximal, &scheme->lambda_x);
    settle_lambda(call, "z|both", &scheme->z_proximal, &scheme->lambda_z);
    return team_agree(call->team, call->error);
}

static bool report_progress(const Call *call, vadmm_progress progress) {
    const vadmm_context *context = call->problem->context;
    progress.lambda_count = 1;
    progress.lambda = progress.objective = progress.gap = NAN;
    progress.rho = call->settings.scheme.rho;
    progress.seconds = MPI_Wtime() - call->started;
    return context->progress && context->progress(context->user, &progress) != 0;
}

static double squared_weighted_move(const Subproblem *step, const double *point, double *scratch) {
    double *image = scratch + step->size;
    vector_combine(step->size, point, -1, step->anchor, scratch);
    operator_apply(&step->metric, scratch, image);
    return vector_dot(step->size, image, image);
}

// With Mx or Mz, the optimality conditions are also off by M times the last move, which the usual
// dual residual leaves out. Lambda times the move is as large, and needs no M.
static void measure_moves(void *context, Admm *admm, double *values) {
    const AdmmScheme *scheme = &admm->scheme;
    values[0] = 0;
    if (admm->problem.x_size > 0 && (scheme->lambda_x > 0 || scheme->x_proximal.scale != 0))
        values[0] += squared_weighted_move(&admm->x_subproblem, admm->x, context);
    if (team_is_root(admm->team) && (scheme->lambda_z > 0 || scheme->z_proximal.scale != 0))
        values[0] += squared_weighted_move(&admm->z_subproblem, admm->z, context);
}

static bool has_converged(const vadmm_options *options, const Admm *admm) {
    Residuals residuals = admm->residuals;
    residuals.dual = sqrt(square(residuals.dual) + admm->extra_totals[0]);
    return residuals_are_small(&residuals, option_number(options, OPT_ABS_TOL),
                               option_number(options, OPT_REL_TOL));
}

static const char *iterate(const Call *call, Admm *admm) {
    const vadmm_options *options = call->options;
    bool reports = team_any(call->team, call->problem->context->progress != NULL);
    while (admm->iteration < option_integer(options, OPT_MAX_ITER)) {
        admm_iterate(admm);
        if (isnan(admm->ledger.x + admm->ledger.z) ||
            !isfinite(admm->residuals.primal + admm->residuals.dual))
            return "diverged";
        bool stop =
            report_progress(call, (vadmm_progress){.iteration = admm->iteration,
                                                   .primal_residual = admm->residuals.primal,
                                                   .dual_residual = admm->residuals.dual,
                                                   .eps_x = admm->ledger.last_x,
                                                   .eps_z = admm->ledger.last_z});
        if (has_converged(options, admm))
            return "residuals_met";
        if (reports && team_any(call->team, stop))
            return "interrupted";
    }
    return "iteration_limit";
}

static vadmm_status choose_inner_rule(const Call *call, AdmmScheme *scheme) {
    if (!option_is(call->options, OPT_INNER, "fixed|summable|relative"))
        return VADMM_OK;
    if (!option_given(call->options, OPT_INNER_TOL))
        return FAIL(call->error, VADMM_ERROR_USAGE, "the inner rule %s needs inner-tol",
                    option_text(call->options, OPT_INNER));
    scheme->inner_rule = (InnerRule)(option_choice(call->options, OPT_INNER) - ACCURACY_FIXED);
    scheme->inner_tolerance = option_number(call->options, OPT_INNER_TOL);
    return VADMM_OK;
}

static vadmm_status solve(Call *call) {
    static const OptionId UNUSED[] = {OPT_ITERATIONS,   OPT_X_ERROR, OPT_Z_ERROR, OPT_GAMMA,
                                      OPT_EPS_MEAN,     OPT_EPS_MAX, OPT_RADIUS,  OPT_SEED,
                                      OPT_RANDOM_START, OPTION_COUNT};
    vadmm_problem *problem = call->problem;
    AdmmScheme *scheme = &call->settings.scheme;
    Admm *admm = &call->solution->study.admm;
    AdmmProblem posed = callbacks_as_admm(problem);
    double weak_convexity[] = {problem->g.function.weak_convexity,
                               problem->h.function.weak_convexity};
    TRY(refuse_options(call, UNUSED, "vadmm_solve"));
    TRY(choose_inner_rule(call, scheme));
    team_max(call->team, weak_convexity, 2);
    TRY(assumptions_linearise(call->team, &posed, weak_convexity, scheme, call->error));
    Arena *arena = &call->solution->arena;
    double *scratch = ARENA_NEW(arena, double, 2 * max_count(problem->x_size, problem->z_size));
    ExtraSums moves = {measure_moves, scratch, 1};
    TRY(admm_create(call->team, &posed, scheme, &moves, arena, admm, call->error));
    vector_copy(problem->x_size, problem->vectors[VADMM_X], admm->x);
    vector_copy(problem->z_size, problem->vectors[VADMM_Z], admm->z);
    vector_copy(problem->constraints, problem->vectors[VADMM_Y], admm->y);
    admm_start(admm);
    call->solution->status = iterate(call, admm);
    return VADMM_OK;
}

static bool report_record(void *context, const double *record) {
    return report_progress(context,
                           (vadmm_progress){.iteration = (int64_t)record[COLUMN_ITERATION],
                                            .primal_residual = record[COLUMN_PRIMAL_RESIDUAL],
                                            .dual_residual = record[COLUMN_DUAL_RESIDUAL],
                                            .eps_x = record[COLUMN_EPS_X],
                                            .eps_z = record[COLUMN_EPS_Z]});
}

static vadmm_status settle_source(const Call *call, bool has_inexact_step, ErrorSource *source) {
    has_inexact_step = team_any(call->team, has_inexact_step);
    if (source->kind > SOURCE_TRUNCATE)
        return FAIL(call->error, VADMM_ERROR_USAGE,
                    "only the caller can count, perforate or narrow its own step; pass that "
                    "version as inexact_step");
    if (has_inexact_step && source->kind != SOURCE_NONE)
        return FAIL(
            call->error, VADMM_ERROR_USAGE,
            "a function with an inexact_step takes no x-error or z-error; drop one of them");
    if (has_inexact_step)
        source->kind = SOURCE_OWN;
    return VADMM_OK;
}

static vadmm_status check_reference(const Call *call) {
    const AdmmProblem *shape = call->reference ? &call->reference->study.admm.problem : NULL;
    if (!shape || shape->x_size != call->problem->x_size ||
        shape->z_size != call->problem->z_size || shape->constraints != call->problem->constraints)
        error_record(call->error, VADMM_ERROR_USAGE,
                     "the reference must be a solution of the same problem, from vadmm_solve");
    return team_agree(call->team, call->error);
}

static vadmm_status verify(Call *call) {
    static const OptionId UNUSED[] = {OPT_MAX_ITER, OPT_ABS_TOL, OPT_REL_TOL, OPT_INNER,
                                      OPTION_COUNT};
    vadmm_problem *problem = call->problem;
    vadmm_solution *solution = call->solution;
    bool root = team_is_root(call->team);
    TRY(refuse_options(call, UNUSED, "vadmm_verify"));
    TRY(check_reference(call));
    TRY(settle_source(call, problem->g.function.inexact_step, &call->settings.x_error));
    TRY(settle_source(call, root && problem->h.function.inexact_step, &call->settings.z_error));
    const Admm *best = &call->reference->study.admm;
    StudyProblem posed = {
        .shape = callbacks_as_admm(problem),
        .g = callbacks_as_term(&problem->g),
        .h = callbacks_as_term(&problem->h),
        .reference = {best->x, best->z, best->y},
        .start = {problem->vectors[VADMM_X], problem->vectors[VADMM_Z], problem->vectors[VADMM_Y]}};
    StudyCallbacks callbacks = {.progress = report_record, .context = call};
    TRY(study_run(call->team, &posed, &call->settings, &callbacks, &solution->arena,
                  &solution->study, call->error));
    solution->verified = true;
    solution->status = STUDY_END_NAMES[solution->study.end];
    return VADMM_OK;
}

static void evaluate_objective(const Call *call) {
    const vadmm_function *g = &call->problem->g.function;
    const vadmm_function *h = &call->problem->h.function;
    const Admm *admm = &call->solution->study.admm;
    double own = call->problem->x_size > 0 ? g->value(g->user, admm->x) : 0;
    if (team_is_root(call->team))
        own += h->value(h->user, admm->z);
    call->solution->objective = team_total(call->team, own);
}

static vadmm_status perform(Call *call, vadmm_status (*work)(Call *)) {
    TRY(read_settings(call));
    call->solution = calloc(1, sizeof *call->solution);
    if (team_any(call->team, !call->solution) || !call->solution)
        return FAIL(call->error, VADMM_ERROR_MEMORY, "out of memory");
    vadmm_status status = work(call);
    double failed[] = {call->problem->g.failed, call->problem->h.failed};
    team_max(call->team, failed, 2);
    if (failed[0] + failed[1] > 0) {
        *call->error = (Error){0};
        return FAIL(call->error, VADMM_ERROR_CALLBACK,
                    "a step of %s returned NaN in iteration %lld", failed[0] > 0 ? "g" : "h",
                    (long long)call->solution->study.admm.iteration);
    }
    TRY(status);
    evaluate_objective(call);
    return team_agree(call->team, call->error);
}

static vadmm_status finish(Call call, vadmm_status (*work)(Call *), vadmm_solution **solution) {
    call.team = &call.problem->context->team;
    call.error = context_begin(call.problem->context);
    call.started = MPI_Wtime();
    vadmm_status status = perform(&call, work);
    if (status != VADMM_OK)
        vadmm_solution_destroy(call.solution);
    *solution = status == VADMM_OK ? call.solution : NULL;
    return status;
}

vadmm_status vadmm_solve(vadmm_problem *problem, const vadmm_options *options,
                         vadmm_solution **solution) {
    return finish((Call){.problem = problem, .options = options}, solve, solution);
}

vadmm_status vadmm_verify(vadmm_problem *problem, const vadmm_options *options,
                          const vadmm_solution *reference, vadmm_solution **solution) {
    return finish((Call){.problem = problem, .options = options, .reference = reference}, verify,
                  solution);
}
