// Chooses the metric and the steps of a descent, and takes its memory.
#include "problem/normal_system.h"
#include "solve/descent/state.h"
#include "steps/x/quasi_newton_step.h"

// With L at the Hessian, a relaxation of r shrinks the error by 1 - r / 2 in each iteration.
static const double NEWTON_RELAXATION = 1.9;
static const double USUAL_RELAXATION = 1.7;
// With this many rows for each column, the mean of a loss with kinks is as good as smooth.
static const double SMOOTHING_ROWS_PER_COLUMN = 30;

enum { AFFORDABLE_PASSES = 30, ADAPTIVE_STEPS = 10, ADAPTIVE_EPOCHS = 2, MOST_INNER_STEPS = 500 };

static MetricChoice choose_metric(const Problem *problem, MetricChoice asked) {
    const Design *design = &problem->design;
    if (asked == METRIC_SCALAR || asked == METRIC_DIAGONAL)
        return asked;
    if (design->size > DENSE_SIZE_LIMIT)
        return METRIC_DIAGONAL;
    bool tall = !matrix_is_sparse(&design->matrix) && problem->total_rows >= (double)design->size;
    bool wanted = asked == METRIC_CURVATURE || tall || problem->quadratic;
    return wanted || dense_is_affordable(problem->team, design, AFFORDABLE_PASSES)
               ? METRIC_CURVATURE
               : METRIC_DIAGONAL;
}

static XStepKind choose_x_step(const Descent *descent, bool thorough) {
    const Problem *problem = descent->problem;
    bool one_step = descent->metric == METRIC_CURVATURE &&
                    (descent->watch->settings->accuracy == ACCURACY_ADAPTIVE || problem->quadratic);
    if (!problem_has_kinks(problem))
        return one_step ? X_NEWTON : X_QUASI_NEWTON;
    bool smooth = problem->total_rows >= SMOOTHING_ROWS_PER_COLUMN * (double)problem->design.size;
    return one_step && smooth && !thorough ? X_NEWTON : X_DUAL;
}

static Step build_x_step(Descent *descent, double *dual, Arena *arena) {
    const Problem *problem = descent->problem;
    const FitSettings *settings = descent->watch->settings;
    OperatorKind kind = curvature_operator(&descent->curvature).kind;
    bool adaptive = settings->accuracy == ACCURACY_ADAPTIVE;
    if (descent->x_step == X_NEWTON) {
        descent->newton = (NewtonStep){.admm = &descent->admm,
                                       .curvature = &descent->curvature,
                                       .gradient_at_z = descent->at_z.gradient,
                                       .share = settings->rho / (1 + settings->rho)};
        newton_step_allocate(&descent->newton, problem->design.size, arena);
        return (Step){newton_step_solve, &descent->newton};
    }
    if (descent->x_step == X_QUASI_NEWTON)
        return (Step){quasi_newton_step_solve,
                      quasi_newton_step_create(&descent->admm, &descent->at_z, kind,
                                               adaptive ? ADAPTIVE_STEPS : MOST_INNER_STEPS,
                                               arena)};
    descent->dual_step = (DualStep){.problem = problem,
                                    .most_epochs = adaptive ? ADAPTIVE_EPOCHS : MOST_INNER_STEPS,
                                    .dual = dual,
                                    .correlation = descent->at_z.gradient};
    dual_step_allocate(&descent->dual_step, kind, arena);
    return (Step){dual_step_solve, &descent->dual_step};
}

static AdmmScheme choose_scheme(const Descent *descent) {
    const FitSettings *settings = descent->watch->settings;
    AdmmScheme scheme = admm_classical(descent->problem->design.size, settings->rho);
    scheme.weight = curvature_operator(&descent->curvature);
    scheme.dual_step = settings->dual_step;
    scheme.duals_on_workers = settings->duals_on_workers;
    // Convergence is proved for a long dual step or for relaxation, not for both at once.
    if (settings->dual_step == 1 && settings->accuracy != ACCURACY_RELATIVE &&
        descent->x_step != X_DUAL)
        scheme.relaxation =
            descent->metric == METRIC_CURVATURE ? NEWTON_RELAXATION : USUAL_RELAXATION;
    scheme.inner_rule = settings->accuracy == ACCURACY_SUMMABLE   ? INNER_SUMMABLE
                        : settings->accuracy == ACCURACY_RELATIVE ? INNER_RELATIVE
                                                                  : INNER_FIXED;
    return scheme;
}

static void allocate_measurements(Descent *descent, double *dual, Arena *arena) {
    const Problem *problem = descent->problem;
    Evaluation *at_z = &descent->at_z;
    *at_z = (Evaluation){.problem = problem};
    at_z->slope =
        descent->x_step == X_DUAL ? ARENA_NEW(arena, double, problem_rows(problem)) : dual;
    at_z->gradient = ARENA_NEW(arena, double, problem->design.size);
    bool may_close = descent->x_step == X_NEWTON && descent->curvature.quality != QUALITY_DOUBLE &&
                     !problem_has_linear_pieces(problem);
    if (problem_has_linear_pieces(problem))
        at_z->eta = ARENA_NEW(arena, double, problem_rows(problem));
    if (may_close)
        descent->row_scratch = ARENA_NEW(arena, double, problem_rows(problem));
    if (problem->loss.type != &SQUARED_LOSS && !problem_has_kinks(problem) &&
        descent->metric == METRIC_CURVATURE)
        at_z->curvature = ARENA_NEW(arena, double, problem_rows(problem));

    descent->best_z = ARENA_NEW(arena, double, problem->design.size);
    descent->scratch = ARENA_NEW(arena, double, problem->design.size);
}

vadmm_status descent_prepare(const Problem *problem, Watch *watch, bool thorough, double *dual,
                             Arena *arena, Descent **created, Error *error) {
    static const OperatorKind kinds[] = {[METRIC_CURVATURE] = OPERATOR_DENSE,
                                         [METRIC_DIAGONAL] = OPERATOR_DIAGONAL,
                                         [METRIC_SCALAR] = OPERATOR_SCALAR};
    Team *team = problem->team;
    Descent *descent = *created = ARENA_NEW(arena, Descent, 1);
    TRY(team_check_memory(team, arena, error));
    *descent = (Descent){.problem = problem, .watch = watch};
    descent->metric = choose_metric(problem, watch->settings->metric);
    descent->x_step = choose_x_step(descent, thorough);
    curvature_allocate(&descent->curvature, problem, kinds[descent->metric], arena);
    if (thorough || descent->x_step == X_DUAL)
        descent->curvature.quality = QUALITY_DOUBLE;
    allocate_measurements(descent, dual, arena);
    bool has_block = problem->own_weight > 0;
    Step x_step = has_block ? build_x_step(descent, dual, arena) : (Step){0};
    AdmmScheme scheme = choose_scheme(descent);
    if (team_is_root(team))
        penalty_step_create(&problem->penalty, scheme.weight.kind, arena, &descent->z_step, error);
    TRY(team_check_memory(team, arena, error));
    AdmmProblem consensus = admm_consensus(problem->design.size, has_block, x_step,
                                           (Step){penalty_step_solve, descent->z_step});
    Observer observer = {observe, descent, observed_count(problem)};
    return admm_create(team, &consensus, &scheme, &observer, arena, &descent->admm, error);
}
