#include "solve/solver.h"

#include "base/vector.h"
#include "certificate/separation.h"
#include "solve/check.h"
#include "solve/zeros.h"

// Counts a round that left no column to add and still fell short.
static void count_setback(Solver *solver, const Round *round) {
    History *history = &solver->history;
    double gap = solver->certificate.robust_gap;
    if (round->polished || round->end == RUN_STALLED || round->end == RUN_SEPARATED)
        history->attempts.failures++;
    else if (round->end == RUN_REACHED)
        history->attempts.misses++;
    else
        return;
    history->attempts.idle = gap < 0.7 * history->best_gap ? 0 : history->attempts.idle + 1;
    if (gap < history->best_gap) {
        history->best_gap = gap;
        vector_copy(solver->problem.design.size, solver->z, solver->best_z);
        vector_copy(problem_rows(&solver->problem), solver->guess, solver->best_guess);
    }
}

// With a row on the wrong side the loss is not far below that row's weight. Rows of small weight
// can keep it from falling that far, so a failure is a reason to look too.
static vadmm_status look_for_separation(Solver *solver, Error *error) {
    const Problem *problem = &solver->problem;
    if (!problem_can_diverge(problem) || solver_is_certified(solver) ||
        !(solver->certificate.loss < problem->least_weight ||
          solver->history.attempts.failures > 0))
        return VADMM_OK;
    return separation_is_complete(problem, solver->z, solver->marks, &solver->separated, error);
}

// z is stationary for MCP or SCAD when it solves the l1 problem that touches the penalty at z: the
// local linear approximation of Zou and Li (2008).
static vadmm_status check_new_tangent(Solver *solver, const Round *round, Error *error) {
    History *history = &solver->history;
    penalty_tangent_factors(&solver->stated, solver->z, solver->tangent);
    TRY(check_round(solver, round, error));
    history->attempts.misses = history->attempts.failures = history->attempts.idle = 0;
    history->best_gap = INFINITY;
    return VADMM_OK;
}

static bool is_out_of_steps(const Solver *solver) {
    const History *history = &solver->history;
    return max_count(history->attempts.iterations, history->polish_steps) >=
           solver->control->settings->max_iterations;
}

// True, with the outcome, when an unsolved problem must be left as it is.
static bool must_stop(const Solver *solver, bool residuals_met, Outcome *outcome) {
    const Control *control = solver->control;
    if (residuals_met)
        *outcome = OUTCOME_RESIDUALS_MET;
    else if (control->halt != HALT_NONE)
        *outcome = control->halt == HALT_INTERRUPT ? OUTCOME_INTERRUPTED : OUTCOME_TIME_LIMIT;
    else if (is_out_of_steps(solver))
        *outcome = OUTCOME_ITERATION_LIMIT;
    else if (plan_gives_up(control->settings, &solver->history.attempts))
        *outcome = OUTCOME_STALLED;
    else
        return false;
    return true;
}

static vadmm_status conclude_round(Solver *solver, const Round *round, bool *finished,
                                   Outcome *outcome, Error *error) {
    TRY(check_round(solver, round, error));
    if (!isfinite(solver->certificate.objective))
        return FAIL(error, VADMM_ERROR_NUMERICAL,
                    "the objective left the range of double precision; rescale the columns and "
                    "the target to sizes nearer 1, or use --standardize");
    // What a stop has cut short is no setback.
    bool settled = round->ran && !round->loose && !solver_is_certified(solver) &&
                   !check_has_columns_to_add(solver) && !control_halts(solver->control);
    if (settled)
        count_setback(solver, round);
    TRY(look_for_separation(solver, error));
    bool residuals_met = settled && round->end == RUN_RESIDUALS;
    *finished =
        solver->separated || solver_is_solved(solver) || must_stop(solver, residuals_met, outcome);
    if (solver->tangent && *finished && !solver->separated) {
        TRY(check_new_tangent(solver, round, error));
        *finished = solver_is_solved(solver) || *outcome == OUTCOME_STALLED ||
                    must_stop(solver, residuals_met, outcome);
    }
    if (solver_is_solved(solver))
        *outcome = solver->tangent ? OUTCOME_STATIONARY : OUTCOME_CERTIFIED;
    return VADMM_OK;
}

// At the limit of rounding a later round can prove less than an earlier one. A gap that was too
// large to be worth a proof needs one now.
static vadmm_status settle_for_less(Solver *solver, Outcome outcome, Round last, bool *moved,
                                    Error *error) {
    *moved = outcome == OUTCOME_STALLED && !solver->tangent &&
             solver->history.best_gap < solver->certificate.robust_gap;
    if (*moved) {
        vector_copy(solver->problem.design.size, solver->best_z, solver->z);
        vector_copy(problem_rows(&solver->problem), solver->best_guess, solver->guess);
        last = (Round){.ran = true, .polished = true};
    }
    last.last = true;
    return *moved || !solver->certificate.proved ? check_round(solver, &last, error) : VADMM_OK;
}

vadmm_status solver_solve(Solver *solver, Outcome *outcome, Error *error) {
    History *history = &solver->history;
    Round round = {0};
    *outcome = OUTCOME_ITERATION_LIMIT;
    solver->separated = false;
    for (bool finished = false; !finished; history->attempts.rounds++) {
        bool may_run = !control_halts(solver->control) && !is_out_of_steps(solver);
        if (solver->save)
            TRY(solver->save(solver->save_context, false, error));
        round = (Round){0};
        if (may_run && !history->check_first)
            TRY(round_run(solver, &round, error));
        history->check_first = false;
        TRY(conclude_round(solver, &round, &finished, outcome, error));
    }
    if (solver->separated)
        return VADMM_OK;
    if (solver->save && solver->control->halt != HALT_NONE)
        TRY(solver->save(solver->save_context, true, error));
    bool moved = false;
    if (*outcome == OUTCOME_STALLED)
        TRY(zeros_finish_flat_fit(solver, &moved, error));
    if (moved)
        *outcome = OUTCOME_CERTIFIED;
    else
        TRY(solver_is_solved(solver) ? zeros_make_exact(solver, &round, &moved, error)
                                     : settle_for_less(solver, *outcome, round, &moved, error));
    round_record_bound(solver, moved);
    return VADMM_OK;
}
