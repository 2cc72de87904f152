#include "study/fit_study.h"

#include "base/vector.h"
#include "solve/consensus.h"
#include "study/penalty_term.h"

// What the ranks add up after an iteration. Each rank's own eps_x follows it.
typedef struct {
    Measures measures;
    double start;           // the fall of the potential
    double reference_value; // at the reference, cut down to the working set
    double failed_steps;
} Sums;

enum { SUMS_LENGTH = sizeof(Sums) / sizeof(double) };

typedef struct {
    const PosedModel *posed;
    const StudyCallbacks *callbacks;
    Study *study;
    Error error;
    bool stop_requested;

    // For one run of iterations, in the units and coordinates of its problem.
    Arena memory;
    Comparison comparison;
    AdmmBound bound;
    double *z, *y, *sums;
} FitStudy;

// Any feasible point serves as a reference, so the optimum is cut down to the working set.
static void pose_reference(FitStudy *run, const IterationView *view, double *weighted) {
    const Problem *problem = view->problem;
    const double *dual = run->posed->fit.dual;
    if (view->span)
        row_span_project(view->span, run->posed->optimum, run->z);
    for (int64_t j = 0; !view->span && j < problem->design.size; j++)
        run->z[j] = run->posed->optimum[view->coordinates ? view->coordinates[j] : j];
    for (int64_t i = 0; i < problem_rows(problem); i++)
        weighted[i] = problem->weight[i] > 0 ? -problem->weight[i] * dual[i] : 0;
    design_correlate(&problem->design, weighted, run->y);
    comparison_set_reference(&run->comparison, &view->admm->problem,
                             &(Point){run->z, run->z, run->y});
}

static vadmm_status begin_run(FitStudy *run, const IterationView *view) {
    const Problem *problem = view->problem;
    const Admm *admm = view->admm;
    Arena *arena = &run->memory;
    MeasuredStep *x = &run->comparison.x.step;
    MeasuredStep *z = &run->comparison.z.step;
    arena_free(arena);
    *x = (MeasuredStep){.size = admm->problem.x_size};
    *z = (MeasuredStep){.size = team_is_root(admm->team) ? admm->problem.z_size : 0};
    if (x->size > 0)
        loss_term_create(problem, x->size, admm->x_subproblem.metric.kind, &x->source, arena,
                         &x->term, &run->error);
    if (z->size > 0)
        penalty_term_create(&problem->penalty, admm->z_subproblem.metric.kind, arena, &z->term,
                            &run->error);
    comparison_allocate(&run->comparison, admm->problem.constraints, arena);
    admm_bound_allocate(&run->bound, problem->design.size, arena);
    run->z = ARENA_NEW(arena, double, problem->design.size);
    run->y = ARENA_NEW(arena, double, problem->design.size);
    run->sums = ARENA_NEW(arena, double, SUMS_LENGTH + admm->team->size);
    double *weighted = ARENA_NEW(arena, double, problem_rows(problem));
    TRY(team_check_memory(admm->team, arena, &run->error));
    pose_reference(run, view, weighted);
    return VADMM_OK;
}

static Sums measure(FitStudy *run, const Admm *admm) {
    Comparison *comparison = &run->comparison;
    if (comparison->x.step.size > 0)
        measured_step_assess(&comparison->x.step, &admm->x_subproblem, admm->x);
    if (comparison->z.step.size > 0)
        measured_step_assess(&comparison->z.step, &admm->z_subproblem, admm->z);
    admm_bound_reset(&run->bound, admm);
    admm_bound_add(&run->bound, admm);
    Sums sums = {comparison_measure(comparison, admm),
                 admm_bound_evaluate(&run->bound, admm, run->z, run->y).start,
                 comparison->x.reference_value + comparison->z.reference_value,
                 comparison->x.step.failed + comparison->z.step.failed};
    memcpy(run->sums, &sums, sizeof sums);
    vector_fill(admm->team->size, 0, run->sums + SUMS_LENGTH);
    run->sums[SUMS_LENGTH + admm->team->rank] = sums.measures.x.eps;
    team_sum(admm->team, run->sums, SUMS_LENGTH + admm->team->size);
    memcpy(&sums, run->sums, sizeof sums);
    return sums;
}

// What a working set costs the reference joins both sides, so that both are relative to the
// optimum.
static void keep_record(FitStudy *run, const Admm *admm, Sums *sums) {
    Study *study = run->study;
    double shortfall = sums->reference_value - study->reference_objective;
    sums->measures.z.excess += shortfall;
    study->bounds.primal_start += sums->start + shortfall;
    study->admm.scheme.rho = admm->scheme.rho;
    study_keep_record(study, admm, &sums->measures, run->sums + SUMS_LENGTH);
    if (run->callbacks->progress)
        run->stop_requested |=
            run->callbacks->progress(run->callbacks->context, study->last_record);
}

static void inspect(void *context, const IterationView *view) {
    FitStudy *run = context;
    if (run->error.status != VADMM_OK || (view->first && begin_run(run, view) != VADMM_OK))
        return;
    Sums sums = measure(run, view->admm);
    if (sums.failed_steps > 0)
        error_record(&run->error, VADMM_ERROR_NUMERICAL,
                     "a subproblem of iteration %lld could not be solved exactly; try a larger rho",
                     (long long)view->admm->iteration);
    else
        keep_record(run, view->admm, &sums);
}

static bool must_stop(void *context) {
    const FitStudy *run = context;
    return run->stop_requested || run->error.status != VADMM_OK;
}

vadmm_status fit_study(const PosedModel *posed, const Rows *rows, const FitSettings *settings,
                       const StudySettings *asked, const StudyCallbacks *callbacks, Arena *arena,
                       Study *study, Model *model, Error *error) {
    Team *team = posed->team;
    *study = (Study){.admm.scheme = admm_classical(0, settings->rho),
                     .bounds = {.gamma = asked->gamma, .known = asked->known, .of_fit = true},
                     .reference_objective = posed->fit.model.objective,
                     .records.has_ledger = true};
    study->admm.scheme.dual_step = settings->dual_step;
    study->bounds.assumptions = (Assumptions){.weight.least = NAN,
                                              .convex = true,
                                              .semidefinite = true,
                                              .unique_steps = true,
                                              .unit_dual_step = settings->dual_step == 1};
    TRY(records_allocate(team, asked->iterations, arena, &study->records, error));
    FitStudy run = {posed, callbacks, .study = study};
    FitSettings own = *settings;
    own.lambda = posed->fit.model.lambda;
    own.max_iterations = asked->iterations;
    FitCallbacks inspection = {.interrupted = must_stop, .context = &run, .inspect = inspect};
    Fit fit = {0};
    fit_model(team, rows, &own, &inspection, arena, &fit, &(Report){0}, &run.error);
    arena_free(&run.memory);
    if (run.error.status != VADMM_OK)
        return FAIL(error, run.error.status, "%s", run.error.message);
    *model = fit.model;
    study->end = model->outcome == OUTCOME_INTERRUPTED ? STUDY_INTERRUPTED : STUDY_COMPLETE;
    return study_conclude(team, study, error);
}
