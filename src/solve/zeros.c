#include "solve/zeros.h"

#include "base/vector.h"
#include "solve/check.h"
#include "solve/polish/polish.h"

// A stray coefficient costs its size times the margin by which zero is optimal, and that cost is
// within the gap. Margins down to 1 / HIDDEN of the loss's slope are looked for, but only among
// coefficients that move the predictions by under LARGEST of a typical residual.
static const double HIDDEN = 1e7;
static const double LARGEST = 1e-3;
// Large data has true coefficients of that size. Without a sign of ties, this takes its place
// there.
static const double HIDDEN_WITHOUT_TIES = 1e3;
// And this after a polish that has settled the zeros itself, but for exact ties.
static const double HIDDEN_ONCE_SETTLED = 1e5;
// Where a true coefficient was among them, the next try takes smaller ones.
static const double NARROWING = 30;
// A share of the objective that the polish can be relied on to reach.
static const double AS_GOOD = 1e-11;
enum { MOST_TRIES = 4 };

// Without a kink at zero, only a coefficient that is itself rounding, as in an exact fit.
static bool is_stray(const Problem *problem, int64_t j, double value, double bound) {
    const Penalty *penalty = &problem->penalty;
    bool has_kink = penalty_lower(penalty, j) == 0 || penalty_upper(penalty, j) == 0 ||
                    !(penalty_is_free(penalty, j) || penalty_is_ridge(penalty));
    bool is_rounding = j < penalty->size - 1 && fabs(value) <= DBL_EPSILON * problem->target_spread;
    return value != 0 && penalty_confine(penalty, j, 0) == 0 && fabs(value) <= bound &&
           (has_kink || is_rounding);
}

static int64_t count_strays(const Problem *problem, const double *z, double bound) {
    int64_t count = 0;
    for (int64_t j = 0; j < problem->design.size; j++)
        count += is_stray(problem, j, z[j], bound);
    return count;
}

// The other coefficients had adapted to the stray ones.
static vadmm_status refit_support(Solver *solver, const Certificate *before, Arena *arena,
                                  Error *error) {
    const Problem *whole = &solver->problem;
    int64_t *columns = ARENA_NEW(arena, int64_t, whole->design.size);
    Polished point = {ARENA_NEW(arena, double, whole->design.size),
                      arena_copy(arena, solver->guess, problem_rows(whole), sizeof(double)),
                      .steps = solver->history.polish_steps};
    TRY(team_check_memory(whole->team, arena, error));
    int64_t count = working_set_of_support(&solver->working, whole, solver->z, columns);
    Problem part;
    TRY(problem_restrict(whole, columns, count, arena, &part, error));
    for (int64_t k = 0; k <= count; k++)
        point.z[k] = solver->z[columns[k]];
    double clip = before->winsorised.clip;
    if (isfinite(clip))
        TRY(outliers_cut_targets(&part, point.z, clip, arena, error));
    PolishKind main_method = solver->control->tally.polish;
    TRY(polish_by_newton(&part, solver->control,
                         fmax(before->robust_gap / before->robust_objective / 4, AS_GOOD / 4), 0,
                         &point, error));
    for (int64_t k = 0; k <= count; k++)
        solver->z[columns[k]] = point.z[k];
    solver->history.polish_steps = point.steps;
    if (main_method != POLISH_NONE)
        solver->control->tally.polish = main_method;
    return VADMM_OK;
}

// A true coefficient, however small, shows in a gap that grows.
static vadmm_status check_as_good(Solver *solver, const Certificate *before, bool *solved,
                                  Error *error) {
    TRY(check_moved_point(solver, error));
    const Certificate *now = &solver->certificate;
    // Tiny residuals can have made the earlier robust gap that of a far smaller objective.
    double earlier = isinf(now->winsorised.clip) ? before->gap : before->robust_gap;
    *solved = solver_is_solved(solver) &&
              now->robust_gap <= 2 * earlier + AS_GOOD * now->robust_objective + before->floor;
    return VADMM_OK;
}

static vadmm_status try_without(Solver *solver, double bound, const Certificate *before,
                                bool *solved, Error *error) {
    for (int64_t j = 0; j < solver->problem.design.size; j++)
        if (is_stray(&solver->problem, j, solver->z[j], bound))
            solver->z[j] = 0;
    TRY(check_as_good(solver, before, solved, error));
    if (*solved || !solver->control->settings->polish || solver->control->halt != HALT_NONE)
        return VADMM_OK;
    Arena arena = {0};
    vadmm_status status = refit_support(solver, before, &arena, error);
    arena_free(&arena);
    TRY(status);
    return check_as_good(solver, before, solved, error);
}

static vadmm_status narrow_until_solved(Solver *solver, double bound, bool *moved, Arena *arena,
                                        Error *error) {
    const Problem *problem = &solver->problem;
    int64_t size = problem->design.size;
    Certificate certificate = solver->certificate;
    double *z = arena_copy(arena, solver->z, size, sizeof *z);
    double *dual = arena_copy(arena, solver->dual, problem_rows(problem), sizeof *dual);
    ColumnMarks *marks = arena_copy(arena, solver->marks, size, sizeof *marks);
    TRY(team_check_memory(problem->team, arena, error));
    int64_t tried = 0;
    for (int tries = 0; tries < MOST_TRIES; tries++, bound /= NARROWING) {
        int64_t count = count_strays(problem, z, bound);
        if (count > 0 && count != tried)
            TRY(try_without(solver, bound, &certificate, moved, error));
        if (*moved)
            return VADMM_OK;
        vector_copy(size, z, solver->z);
        tried = count;
    }
    solver->certificate = certificate;
    if (solver->tangent)
        penalty_tangent_factors(&solver->stated, z, solver->tangent);
    vector_copy(problem_rows(problem), dual, solver->dual);
    memcpy(solver->marks, marks, (size_t)size * sizeof *marks);
    return VADMM_OK;
}

// Ties put more rows near the kinks than the model can hold there, or than a density explains.
static bool shows_ties(const Solver *solver, bool predicted, double stray) {
    const Problem *problem = &solver->problem;
    double counts[] = {0, 0};
    if (!predicted)
        design_predict(&problem->design, solver->z, solver->eta);
    for (int64_t i = 0; i < problem_rows(problem); i++) {
        double size =
            problem->weight[i] > 0 ? fabs(solver->eta[i] - problem_kink(problem, i)) : INFINITY;
        counts[0] += size <= 4 * stray;
        counts[1] += size <= 64 * stray;
    }
    team_sum(problem->team, counts, 2);
    double support = 1;
    for (int64_t j = 0; j < problem->design.size; j++)
        support += solver->z[j] != 0;
    return counts[0] > support + counts[1] / 8;
}

// Below this size a coefficient may be a stray one; 0 where there is none.
static double stray_bound(const Solver *solver, double hidden) {
    const Problem *problem = &solver->problem;
    const Certificate *certificate = &solver->certificate;
    double typical = fmax(certificate->robust_objective,
                          fmin(certificate->objective, problem->typical_deviation));
    double cost = fmin(LARGEST * typical, hidden * certificate->gap);
    double bound = fmax(cost, certificate->floor) / problem_slope_range(problem);
    // Beside an exact fit, a penalty on coefficients this small is all of the objective.
    bound = solver_is_exact_fit(solver) ? fmax(bound, 1e-10 * problem->target_spread) : bound;
    return count_strays(problem, solver->z, bound) > 0 ? bound : 0;
}

static vadmm_status remove_strays(Solver *solver, double bound, bool *moved, Error *error) {
    if (bound == 0)
        return VADMM_OK;
    Arena arena = {0};
    vadmm_status status = narrow_until_solved(solver, bound, moved, &arena, error);
    arena_free(&arena);
    return status;
}

vadmm_status zeros_make_exact(Solver *solver, const Round *last, bool *moved, Error *error) {
    bool flat = solver->problem.loss.type->classifies && solver_is_exact_fit(solver);
    double bound = flat || problem_has_kinks(&solver->problem) ? stray_bound(solver, HIDDEN) : 0;
    if (bound > 0 && last->settled)
        bound = stray_bound(solver, HIDDEN_ONCE_SETTLED);
    else if (bound > 0 && !problem_is_small(&solver->problem) &&
             !shows_ties(solver, last->predicted, bound))
        bound = stray_bound(solver, HIDDEN_WITHOUT_TIES);
    return remove_strays(solver, bound, moved, error);
}

vadmm_status zeros_finish_flat_fit(Solver *solver, bool *solved, Error *error) {
    bool flat = solver->certificate.loss == 0 && !solver->tangent;
    return remove_strays(solver, flat ? 1e-6 * solver->problem.target_spread : 0, solved, error);
}
