#include "solve/check.h"

#include "base/vector.h"
#include "certificate/thresholds.h"

bool check_has_columns_to_add(Solver *solver) {
    if (!solver_working_set_plan(solver).used)
        return false;
    working_set_review(&solver->working, &solver->problem, solver->z, solver->gradient);
    return solver->working.violators > 0;
}

// The floor counts only once the solver has done its best, so that it never cuts a fit short.
static Evidence gather_evidence(const Solver *solver, const Round *round) {
    bool stalled = round->ran && round->end == RUN_STALLED;
    return (Evidence){.z = solver->z,
                      .guess = solver->guess,
                      .eta = round->predicted ? solver->eta : NULL,
                      .tolerance = solver->tolerance,
                      .must_prove = round->last,
                      .may_be_exact =
                          round->polished || stalled || solver->history.attempts.failures > 0,
                      .precise = solver->lone_fit && problem_is_small(&solver->problem),
                      .spares_squares = round->by_orthants,
                      .choose_solver = plan_repair_solver,
                      .dual = solver->dual,
                      .gradient = solver->gradient,
                      .marks = solver->marks};
}

// Roughly what it would cost to shrink the dual point by `scale`. It only sets the next round's
// goal.
static void widen_gaps(const Problem *problem, double scale, Certificate *certificate) {
    double cost = (1 - scale) * (certificate->objective - certificate->loss) +
                  (problem_has_kinks(problem) ? 1 - scale : square(1 - scale)) * certificate->loss;
    certificate->gap = fmin(certificate->gap + cost, certificate->objective);
    certificate->robust_gap = fmin(certificate->robust_gap + cost, certificate->robust_objective);
    certificate->floor = 0;
    certificate->proved = false;
}

// A proof on the working set holds on all columns if no threshold is above lambda. Where one
// clearly is, no proof is needed. Anything between the two is left undecided.
static vadmm_status check_on_set(Solver *solver, const Problem *whole, const Round *round,
                                 Arena *arena, bool *decided, Error *error) {
    Problem part = *round->restricted;
    part.stop = whole->stop;
    const int64_t size = part.design.size;
    double *z = ARENA_NEW(arena, double, size);
    Evidence evidence = gather_evidence(solver, round);
    evidence.z = z;
    evidence.marks = ARENA_NEW(arena, ColumnMarks, size);
    TRY(team_check_memory(whole->team, arena, error));
    for (int64_t k = 0; k < size; k++)
        z[k] = solver->z[round->coordinates[k]];
    Certificate *certificate = &solver->certificate;
    TRY(certificate_prove(&part, &evidence, certificate, error));
    double *per_row = ARENA_NEW(arena, double, problem_rows(whole));
    TRY(team_check_memory(whole->team, arena, error));
    ProvedPoint point = {solver->dual, certificate->dual_error, round->coordinates};
    double largest =
        thresholds_largest_outside(whole, &point, solver->gradient, per_row, solver->working.score);
    memset(solver->marks, 0, (size_t)whole->design.size * sizeof *solver->marks);
    for (int64_t k = 0; k < size; k++)
        solver->marks[round->coordinates[k]] = evidence.marks[k];
    double scale = whole->penalty.lambda / largest;
    if (scale < 1)
        widen_gaps(whole, scale, certificate);
    *decided = scale < 1 ? !certificate_meets(certificate, 100 * solver->tolerance, 0) &&
                               check_has_columns_to_add(solver)
                         : certificate->proved && solver_is_certified(solver);
    return VADMM_OK;
}

// Before the first round of a cold start, the set is empty.
static vadmm_status try_working_set(Solver *solver, const Problem *whole, Round round, Arena *arena,
                                    bool *decided, Error *error) {
    ProblemShape shape = problem_shape(whole);
    if (round.last || solver->tangent || !solver_working_set_plan(solver).used ||
        !plan_checks_on_set(&shape, &whole->penalty,
                            round.restricted ? &round.restricted->shape : NULL))
        return VADMM_OK;
    Problem empty;
    int64_t intercept = 0;
    if (!round.ran && vector_is_zero(whole->design.matrix.columns, solver->z)) {
        TRY(problem_restrict(whole, &intercept, 0, arena, &empty, error));
        round.restricted = &empty;
        round.coordinates = &intercept;
    }
    return round.restricted ? check_on_set(solver, whole, &round, arena, decided, error) : VADMM_OK;
}

static vadmm_status check(Solver *solver, const Problem *problem, const Round *round,
                          Error *error) {
    Evidence evidence = gather_evidence(solver, round);
    if (problem->quadratic) {
        memset(solver->marks, 0, (size_t)problem->design.size * sizeof *solver->marks);
        TRY(certificate_from_quadratic(problem, &evidence, &solver->certificate, error));
        // A check before any iteration is only a try, and not worth a pass over the data.
        if (solver_is_certified(solver) || (!round->ran && isfinite(solver->certificate.gap)))
            return VADMM_OK;
        if (!round->polished)
            solver_refresh_guess(solver);
    }
    TRY(certificate_prove(problem, &evidence, &solver->certificate, error));
    bool at_its_best =
        round->polished || (round->ran && round->end == RUN_STALLED && !problem_has_kinks(problem));
    if (at_its_best && !round->loose && !solver_is_solved(solver) &&
        solver->control->halt == HALT_NONE && !check_has_columns_to_add(solver))
        TRY(certificate_on_support(problem, &evidence, &solver->certificate, error));
    return VADMM_OK;
}

// A stopped fit still wants its gap, so the certificate may go on a little longer.
vadmm_status check_round(Solver *solver, const Round *round, Error *error) {
    double started = MPI_Wtime();
    Problem problem = solver->problem;
    problem.stop = (StopTest){control_is_overdue, solver->control};
    if (!round->predicted)
        problem_round_intercept(&problem, solver->z);
    solver->has_gradient = true;
    Arena arena = {0};
    bool decided = false;
    vadmm_status status = try_working_set(solver, &problem, *round, &arena, &decided, error);
    arena_free(&arena);
    TRY(status);
    if (!decided)
        TRY(check(solver, &problem, round, error));
    solver->control->record.seconds[PHASE_CERTIFICATE] += MPI_Wtime() - started;
    return VADMM_OK;
}

vadmm_status check_moved_point(Solver *solver, Error *error) {
    if (solver->tangent)
        penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    return check_round(solver, &(Round){.ran = true, .polished = true}, error);
}
