#include "study/model_study.h"

#include "base/vector.h"
#include "problem/create.h"
#include "study/penalty_term.h"

static const double REFERENCE_TOLERANCE = 1e-12;
enum { MOST_REFERENCE_ITERATIONS = 2000 };

static vadmm_status fit_reference(const Rows *rows, const FitSettings *given,
                                  const FitCallbacks *callbacks, Arena *arena, PosedModel *posed,
                                  Error *error) {
    FitSettings usual = fit_default_settings();
    FitSettings tight = *given;
    tight.rho = usual.rho;
    tight.dual_step = usual.dual_step;
    tight.tolerance = usual.tolerance;
    tight.metric = usual.metric;
    tight.accuracy = usual.accuracy;
    tight.polish = usual.polish;
    Path *selection = NULL;
    if (isnan(tight.lambda)) {
        TRY(fit_model(posed->team, rows, &tight, callbacks, arena, &posed->fit, &posed->report,
                      error));
        if (posed->fit.model.outcome == OUTCOME_INTERRUPTED)
            return VADMM_OK;
        tight.lambda = posed->fit.model.lambda;
        selection = posed->fit.selection;
    }
    tight.tolerance = REFERENCE_TOLERANCE;
    tight.max_iterations = MOST_REFERENCE_ITERATIONS;
    TRY(fit_model(posed->team, rows, &tight, callbacks, arena, &posed->fit, &posed->report, error));
    posed->fit.selection = selection;
    return VADMM_OK;
}

// `z` has the size of the problem, and ends in the solver's own units.
static void expand_model(const Problem *problem, const Model *model, double *z) {
    for (int64_t k = 0; k < model->nonzeros; k++)
        z[model->columns[k]] = model->values[k] / problem->design.scale[model->columns[k]];
    z[problem->design.size - 1] = model->intercept - problem_intercept(problem, z);
}

static const double *in_units(const double *bound, const Penalty *penalty, Arena *arena) {
    double *scaled = bound ? ARENA_NEW(arena, double, penalty->size) : NULL;
    for (int64_t j = 0; scaled && j < penalty->size; j++)
        scaled[j] = bound[j] * penalty->unit[j];
    return scaled;
}

// The solver's units are undone, since an error source acts on the coefficients that users see.
static vadmm_status pose_terms(const Problem *problem, bool intercept, double scale, Arena *arena,
                               PosedModel *posed, Error *error) {
    int64_t size = problem->design.size;
    int64_t rows = problem_rows(problem);
    double *factor = ARENA_NEW(arena, double, size);
    double *weight = arena_copy(arena, problem->weight, rows, sizeof *weight);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < size; j++)
        factor[j] = problem->design.scale[j] / problem->penalty.unit[j];
    vector_scale(rows, scale, weight);
    posed->size = size - !intercept;
    posed->problem = *problem;
    posed->problem.design.scale = factor;
    posed->problem.weight = weight;
    Penalty *penalty = &posed->problem.penalty;
    penalty->size = posed->size;
    penalty->lower = in_units(penalty->lower, penalty, arena);
    penalty->upper = in_units(penalty->upper, penalty, arena);
    penalty->unit = NULL;
    penalty->lambda = scale * posed->fit.model.lambda;
    return penalty_prepare(penalty, arena, error);
}

// x* = z*, and each rank's y* is minus the gradient of its own loss.
static vadmm_status pose_reference(const Problem *problem, Arena *arena, PosedModel *posed,
                                   Error *error) {
    int64_t rows = problem_rows(problem);
    double *z = ARENA_NEW(arena, double, problem->design.size);
    double *y = ARENA_NEW(arena, double, problem->design.size);
    double *weighted = ARENA_NEW(arena, double, rows);
    double *optimum = ARENA_NEW(arena, double, problem->design.size);
    TRY(arena_status(arena, error));
    expand_model(problem, &posed->fit.model, optimum);
    posed->optimum = optimum;
    for (int64_t j = 0; j < problem->design.size; j++)
        z[j] = optimum[j] * problem->penalty.unit[j];
    for (int64_t i = 0; i < rows; i++)
        weighted[i] =
            posed->problem.weight[i] > 0 ? -posed->problem.weight[i] * posed->fit.dual[i] : 0;
    design_correlate(&posed->problem.design, weighted, y);
    posed->reference = (Point){z, z, y};
    return VADMM_OK;
}

// A loss that is linear away from the target turns its slope over the length of a residual.
static double typical_curvature(const Problem *problem, const Model *model) {
    if (problem_grows_exponentially(problem))
        return problem->typical_curvature;
    double range = problem_slope_range(problem);
    double residual = !loss_is_of_residual(problem->loss.type)
                          ? 2
                          : fmax(2 * model->objective / range, problem->target_spread / 20);
    return fmin(problem->loss.type->max_curvature, range / (2 * (residual > 0 ? residual : 1)));
}

static vadmm_status find_diagonal(Arena *arena, PosedModel *posed, Error *error) {
    int64_t size = posed->size;
    double *diagonal = posed->diagonal = ARENA_NEW(arena, double, posed->problem.design.size);
    TRY(team_check_memory(posed->team, arena, error));
    gram_diagonal(&posed->problem.design, posed->problem.weight, diagonal);
    team_sum(posed->team, diagonal, size);
    double logarithms = 0;
    double varying = 0;
    for (int64_t j = 0; j < size; j++) {
        logarithms += diagonal[j] > 0 ? log(diagonal[j]) : 0;
        varying += diagonal[j] > 0;
    }
    posed->diagonal_mean = exp(logarithms / fmax(varying, 1));
    posed->least_diagonal = posed->largest_diagonal = 1;
    for (int64_t j = 0; j < size; j++) {
        diagonal[j] = diagonal[j] > 0 ? diagonal[j] / posed->diagonal_mean : 1;
        posed->least_diagonal = fmin(posed->least_diagonal, diagonal[j]);
        posed->largest_diagonal = fmax(posed->largest_diagonal, diagonal[j]);
    }
    if (!vector_is_finite(size, diagonal))
        return FAIL(error, VADMM_ERROR_INPUT,
                    "the squares of a column leave the range of a double; rescale it or use "
                    "--standardize");
    return VADMM_OK;
}

vadmm_status model_pose(Team *team, const Rows *rows, const FitSettings *settings, double scale,
                        const FitCallbacks *callbacks, Arena *arena, PosedModel *posed,
                        Error *error) {
    Problem problem;
    *posed = (PosedModel){.team = team, .blocks = rows->features.rows > 0};
    if (rows->features.columns == 0 && !settings->intercept)
        return FAIL(error, VADMM_ERROR_INPUT, "there is no feature and no intercept to study");
    team_sum_counts(team, &posed->blocks, 1);
    TRY(fit_reference(rows, settings, callbacks, arena, posed, error));
    if (posed->fit.model.outcome == OUTCOME_INTERRUPTED)
        return VADMM_OK;
    TRY(problem_create(team, rows, settings, arena, &problem, error));
    posed->curvature = typical_curvature(&problem, &posed->fit.model);
    if (pose_terms(&problem, settings->intercept, scale, arena, posed, error) == VADMM_OK)
        pose_reference(&problem, arena, posed, error);
    TRY(team_agree(team, error));
    return find_diagonal(arena, posed, error);
}

static OperatorKind metric_kind(double lambda, const Operator *weight, const Operator *proximal) {
    if (lambda != 0)
        return OPERATOR_SCALAR;
    return weight->kind > proximal->kind ? weight->kind : proximal->kind;
}

static vadmm_status create_terms(const PosedModel *posed, const StudySettings *settings,
                                 Arena *arena, StudyProblem *problem, Error *error) {
    const AdmmScheme *scheme = &settings->scheme;
    if (problem->shape.x_size > 0)
        TRY(loss_term_create(&posed->problem, posed->size,
                             metric_kind(scheme->lambda_x, &scheme->weight, &scheme->x_proximal),
                             &settings->x_error, arena, &problem->g, error));
    if (!team_is_root(posed->team))
        return VADMM_OK;
    return penalty_term_create(&posed->problem.penalty,
                               metric_kind(scheme->lambda_z, &scheme->weight, &scheme->z_proximal),
                               arena, &problem->h, error);
}

vadmm_status model_study(const PosedModel *posed, const StudySettings *settings,
                         const StudyCallbacks *callbacks, Arena *arena, Study *study,
                         double *objective, Error *error) {
    Team *team = posed->team;
    bool has_block = posed->problem.design.matrix.rows > 0;
    StudyProblem problem = {.shape = admm_consensus(posed->size, has_block, (Step){0}, (Step){0}),
                            .reference = posed->reference};
    StudySettings own = *settings;
    if (!has_block)
        own.scheme.weight = operator_scalar(0, 1);
    create_terms(posed, settings, arena, &problem, error);
    TRY(team_agree(team, error));
    TRY(study_run(team, &problem, &own, callbacks, arena, study, error));
    double loss = has_block ? problem.g.value(problem.g.context, study->admm.z) : 0;
    if (objective)
        *objective = team_total(team, loss) + penalty_value(&posed->problem.penalty, study->admm.z);
    return VADMM_OK;
}
