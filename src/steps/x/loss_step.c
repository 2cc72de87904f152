#include "steps/x/loss_step.h"

#include "base/vector.h"

// Before the active-set method: epochs sort out most rows at a fraction of its cost.
enum { MOST_EPOCHS_BEFORE_BASIS = 20 };

void loss_step_allocate(LossStep *step, const Problem *problem, int64_t size, OperatorKind kind,
                        const LossStepSettings *settings, Arena *arena) {
    *step = (LossStep){.problem = problem, .settings = *settings};
    cholesky_allocate(&step->metric, kind, size, arena);
    if (settings->smooth.most_steps > 0)
        step->smooth = quasi_newton_create(problem, size, &step->metric, &settings->smooth, arena);
    if (settings->most_epochs == 0)
        return;
    step->ascent = (DualAscent){problem, size, &step->metric, .dual = settings->dual};
    if (!settings->dual)
        step->ascent.dual = ARENA_NEW(arena, double, problem_rows(problem));
    dual_ascent_allocate(&step->ascent, arena);
    if (settings->has_basis)
        kink_basis_allocate(&step->basis, &step->ascent, arena);
}

static bool update_metric(LossStep *step, const Subproblem *subproblem) {
    bool same_values = step->metric_version == subproblem->metric_version;
    if (same_values && step->metric.source.scale == subproblem->metric.scale)
        return true;
    step->metric.stop = subproblem->stop;
    if (same_values)
        cholesky_rescale(&step->metric, subproblem->metric.scale);
    else if (!cholesky_factor_shifted(&step->metric, &subproblem->metric))
        return false;
    step->ascent.inverse_is_valid &= same_values;
    // What an archive has loaded belongs to the first metric.
    if (step->metric_version > 0 && step->smooth)
        quasi_newton_forget(step->smooth);
    if (step->metric_version > 0 && step->settings.has_basis)
        kink_basis_forget(&step->basis);
    step->metric_version = subproblem->metric_version;
    return true;
}

static void start_from_slopes_at(LossStep *step, const double *x) {
    DualAscent *ascent = &step->ascent;
    vector_copy(ascent->size, x, ascent->x);
    evaluate(&(Evaluation){step->problem, ascent->correlation, .slope = ascent->dual}, ascent->x);
    if (step->settings.has_basis)
        kink_basis_forget(&step->basis);
}

static double solve_on_kinks(LossStep *step, const Subproblem *subproblem) {
    DualAscent *ascent = &step->ascent;
    bool has_basis = step->settings.has_basis;
    double rounding = 1e-15 * step->problem->target_spread * step->problem->own_weight;
    int64_t most = has_basis ? MOST_EPOCHS_BEFORE_BASIS : step->settings.most_epochs;
    double gap = INFINITY;
    if (!dual_ascent_start(ascent, subproblem))
        return NAN;
    for (int64_t epoch = 0; epoch < most; epoch++) {
        double before = gap;
        int64_t moved = dual_ascent_epoch(ascent, subproblem, epoch);
        gap = dual_ascent_gap(ascent, subproblem);
        step->finished = !(gap > fmax(subproblem->tolerance, has_basis ? 0 : rounding));
        if (step->finished || subproblem_must_stop(subproblem))
            return gap;
        bool few_moved = moved <= 4 * ascent->size + 100;
        if (has_basis && few_moved && (subproblem->tolerance == 0 || !(gap < before / 2)))
            break;
    }
    return has_basis ? kink_basis_solve(&step->basis, subproblem, &step->finished) : gap;
}

double loss_step_solve(void *context, const Subproblem *subproblem, double *solution) {
    LossStep *step = context;
    step->finished = step->smooth && quasi_newton_start_is_exact(step->smooth);
    if (step->finished) {
        vector_copy(subproblem->size, step->settings.smooth.start->point, solution);
        return 0;
    }
    if (!update_metric(step, subproblem)) {
        step->finished = true;
        return NAN;
    }
    if (step->smooth) {
        double eps = quasi_newton_solve(step->smooth, subproblem, solution, &step->finished);
        if (step->settings.most_epochs == 0 || !(eps > subproblem->tolerance) ||
            subproblem_must_stop(subproblem))
            return eps;
        start_from_slopes_at(step, solution);
    }
    double gap = solve_on_kinks(step, subproblem);
    vector_copy(subproblem->size, step->ascent.x, solution);
    return gap;
}

void loss_step_archive(LossStep *step, Archive *archive) {
    if (step->smooth)
        quasi_newton_archive(step->smooth, archive);
    if (step->settings.most_epochs == 0)
        return;
    ARCHIVE_ARRAY(archive, step->ascent.dual, problem_rows(step->problem));
    if (step->settings.has_basis)
        kink_basis_archive(&step->basis, archive);
    if (archive->loading && !archive->failed)
        dual_ascent_correlate(&step->ascent);
}
