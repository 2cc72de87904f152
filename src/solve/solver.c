// The loop of rounds, and the verdict after each.
#include "solve/solver.h"

#include "base/vector.h"
#include "certificate/separation.h"
#include "solve/round.h"
#include "solve/zeros.h"

// Rounds without a better gap before giving up; unpolished rounds are cheaper and slower.
enum { POLISHED_PATIENCE = 4, PLAIN_PATIENCE = 20 };

static bool is_certified(const Solver *solver) {
    return certificate_meets(&solver->certificate, solver->tolerance, 0);
}

static bool is_solved(const Solver *solver) {
    return certificate_meets(&solver->certificate, solver->tolerance, solver->certificate.floor);
}

bool solver_is_exact_fit(const Solver *solver) {
    return is_solved(solver) && !is_certified(solver);
}

static bool has_columns_to_add(Solver *solver) {
    if (!working_sets_pay(&solver->problem))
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
                      .may_be_exact = round->polished || stalled || solver->history.failures > 0,
                      .precise = solver->lone_fit && problem_is_small(&solver->problem),
                      .dual = solver->dual,
                      .gradient = solver->gradient,
                      .marks = solver->marks};
}

static vadmm_status check(Solver *solver, const Round *round, Error *error) {
    const Problem *problem = &solver->problem;
    Evidence evidence = gather_evidence(solver, round);
    if (!round->predicted)
        problem_round_intercept(problem, solver->z);
    solver->has_gradient = true;
    if (problem->quadratic) {
        memset(solver->marks, 0, (size_t)problem->design.size * sizeof *solver->marks);
        TRY(certify_from_quadratic(problem, &evidence, &solver->certificate, error));
        // A check before any iteration is only a try, and not worth a pass over the data.
        if (is_certified(solver) || (!round->ran && isfinite(solver->certificate.gap)))
            return VADMM_OK;
        if (!round->polished)
            solver_refresh_guess(solver);
    }
    TRY(certify(problem, &evidence, &solver->certificate, error));
    bool at_its_best =
        round->polished || (round->ran && round->end == RUN_STALLED && !problem_has_kinks(problem));
    if (at_its_best && !round->loose && !is_solved(solver) && solver->watch->halt == HALT_NONE &&
        !has_columns_to_add(solver))
        TRY(certify_on_support(problem, &evidence, &solver->certificate, error));
    return VADMM_OK;
}

vadmm_status solver_recheck(Solver *solver, bool *solved, Error *error) {
    if (solver->tangent)
        penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    TRY(check(solver, &(Round){.ran = true, .polished = true}, error));
    *solved = is_solved(solver);
    return VADMM_OK;
}

// Counts a round that left no column to add and still fell short.
static void count_setback(Solver *solver, const Round *round) {
    History *history = &solver->history;
    double gap = solver->certificate.robust_gap;
    if (round->polished || round->end == RUN_STALLED || round->end == RUN_SEPARATED)
        history->failures++;
    else if (round->end == RUN_REACHED)
        history->misses++;
    else
        return;
    history->idle = gap < 0.7 * history->best_gap ? 0 : history->idle + 1;
    if (gap < history->best_gap) {
        history->best_gap = gap;
        vector_copy(solver->problem.design.size, solver->z, solver->best_z);
        vector_copy(problem_rows(&solver->problem), solver->guess, solver->best_guess);
    }
}

// At the limit of rounding a later round can prove less than an earlier one. A gap that was too
// large to be worth a proof needs one now.
static vadmm_status settle_for_less(Solver *solver, Outcome outcome, Round last, Error *error) {
    if (outcome == OUTCOME_STALLED && !solver->tangent &&
        solver->history.best_gap < solver->certificate.robust_gap) {
        if (solver->keeps_bound)
            solver->watch->record.bound.absence = "the model is that of an earlier round than the last";
        vector_copy(solver->problem.design.size, solver->best_z, solver->z);
        vector_copy(problem_rows(&solver->problem), solver->best_guess, solver->guess);
        last = (Round){.ran = true, .polished = true};
    } else if (solver->certificate.proved) {
        return VADMM_OK;
    }
    last.last = true;
    return check(solver, &last, error);
}

// A row on the wrong side costs the logistic loss more than log 2. Rows of small weight can keep
// the loss from falling that far, so a failure is a reason to look too.
static vadmm_status look_for_separation(Solver *solver, Error *error) {
    const Problem *problem = &solver->problem;
    if (!problem_can_diverge(problem) || is_certified(solver) ||
        !(solver->certificate.loss < problem->least_weight || solver->history.failures > 0))
        return VADMM_OK;
    return separation_is_complete(problem, solver->z, solver->marks, &solver->separated, error);
}

// z is stationary for MCP or SCAD when it solves the l1 problem that touches the penalty at z.
static vadmm_status check_new_tangent(Solver *solver, const Round *round, bool *solved,
                                      Error *error) {
    History *history = &solver->history;
    penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    TRY(check(solver, round, error));
    *solved = is_solved(solver);
    history->misses = history->failures = history->idle = 0;
    history->best_gap = INFINITY;
    return VADMM_OK;
}

// True, with the outcome, when an unsolved problem must be left as it is.
static bool must_stop(const Solver *solver, bool residuals_met, Outcome *outcome) {
    const Watch *watch = solver->watch;
    if (residuals_met)
        *outcome = OUTCOME_RESIDUALS_MET;
    else if (watch->halt != HALT_NONE)
        *outcome = watch->halt == HALT_INTERRUPT ? OUTCOME_INTERRUPTED : OUTCOME_TIME_LIMIT;
    else if (solver->history.iterations >= watch->settings->max_iterations)
        *outcome = OUTCOME_ITERATION_LIMIT;
    else if (solver->history.idle >= (watch->settings->polish ? POLISHED_PATIENCE : PLAIN_PATIENCE))
        *outcome = OUTCOME_STALLED;
    else
        return false;
    return true;
}

static vadmm_status judge(Solver *solver, const Round *round, bool *finished, Outcome *outcome,
                          Error *error) {
    double started = MPI_Wtime();
    TRY(check(solver, round, error));
    solver->watch->record.seconds[PHASE_CERTIFICATE] += MPI_Wtime() - started;
    if (!isfinite(solver->certificate.objective))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the objective left the range of double precision; rescale the columns and "
                    "the target to sizes nearer 1, or use --standardize");
    bool settled =
        round->ran && !round->loose && !is_certified(solver) && !has_columns_to_add(solver);
    if (settled)
        count_setback(solver, round);
    TRY(look_for_separation(solver, error));
    if (solver->separated) {
        *finished = true;
        return VADMM_OK;
    }
    bool solved = is_solved(solver);
    bool residuals_met = settled && round->end == RUN_RESIDUALS;
    *finished = solved || must_stop(solver, residuals_met, outcome);
    if (solver->tangent && *finished) {
        TRY(check_new_tangent(solver, round, &solved, error));
        *finished =
            solved || *outcome == OUTCOME_STALLED || must_stop(solver, residuals_met, outcome);
    }
    if (solved)
        *outcome = solver->tangent ? OUTCOME_STATIONARY : OUTCOME_CERTIFIED;
    return VADMM_OK;
}

vadmm_status solver_solve(Solver *solver, Outcome *outcome, Error *error) {
    History *history = &solver->history;
    *outcome = OUTCOME_ITERATION_LIMIT;
    solver->separated = false;
    Round round = {0};
    for (bool finished = false; !finished; history->rounds++) {
        if (solver->save && !solver->between_snapshots)
            TRY(solver->save(solver->save_context, error));
        round = (Round){0};
        bool may_run = !watch_halts(solver->watch) &&
                       history->iterations < solver->watch->settings->max_iterations;
        if (may_run && !history->check_first)
            TRY(run_round(solver, &round, error));
        history->check_first = false;
        TRY(judge(solver, &round, &finished, outcome, error));
    }
    if (solver->separated)
        return VADMM_OK;
    return is_solved(solver) ? zeros_make_exact(solver, error)
                             : settle_for_less(solver, *outcome, round, error);
}
