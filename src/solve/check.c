#include "solve/check.h"

#include "base/vector.h"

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
                      .choose_solver = plan_repair_solver,
                      .dual = solver->dual,
                      .gradient = solver->gradient,
                      .marks = solver->marks};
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
    TRY(check(solver, &problem, round, error));
    solver->control->record.seconds[PHASE_CERTIFICATE] += MPI_Wtime() - started;
    return VADMM_OK;
}

vadmm_status check_moved_point(Solver *solver, Error *error) {
    if (solver->tangent)
        penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    return check_round(solver, &(Round){.ran = true, .polished = true}, error);
}
