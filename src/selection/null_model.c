#include "selection/null_model.h"

#include "base/vector.h"
#include "solve/solver.h"

// The largest lambda of a path needs the null model's digits.
static const double NULL_MODEL_PRECISION = 1e-15;
static const double NULL_MODEL_TOLERANCE = 1e-10;

vadmm_status null_model_start(Solver *solver, Error *error) {
    return solver_start_cold(solver, NULL_MODEL_PRECISION, error);
}

// Penalised coefficients that their bounds keep from zero are held where they rest.
static vadmm_status hold_at_rest(Penalty *penalty, Arena *arena, Error *error) {
    double *lower = arena_copy(arena, penalty->lower, penalty->size, sizeof *lower);
    double *upper = arena_copy(arena, penalty->upper, penalty->size, sizeof *upper);
    TRY(arena_status(arena, error));
    for (int64_t j = 0; j < penalty->size; j++)
        if (!penalty_is_free(penalty, j))
            lower[j] = upper[j] = penalty_confine(penalty, j, 0);
    penalty->lower = lower;
    penalty->upper = upper;
    return VADMM_OK;
}

static vadmm_status fit_free_columns(Solver *solver, Solver *inner, Arena *arena, Error *error) {
    Problem whole = solver->problem;
    whole.penalty = solver->stated;
    whole.penalty.lambda = 1;
    int64_t *columns = ARENA_NEW(arena, int64_t, whole.design.size);
    if (whole.penalty.lower)
        hold_at_rest(&whole.penalty, arena, error);
    TRY(team_check_memory(whole.team, arena, error));
    int64_t count = 0;
    for (int64_t j = 0; j < whole.design.matrix.columns; j++)
        if (penalty_is_free(&whole.penalty, j) || penalty_confine(&whole.penalty, j, 0) != 0)
            columns[count++] = j;
    if (count == 0)
        return VADMM_OK;
    Problem part;
    Outcome outcome = OUTCOME_CERTIFIED;
    TRY(problem_restrict(&whole, columns, count, arena, &part, error));
    part.unit_error = 0; // nothing here is penalised, and it could exceed the tolerance
    TRY(solver_create(&part, solver->control, arena, inner, error));
    inner->tolerance = fmin(inner->tolerance, NULL_MODEL_TOLERANCE);
    TRY(null_model_start(inner, error));
    solver_set_lambda(inner, whole.penalty.lower ? 0 : 1);
    TRY(solver_solve(inner, &outcome, error));
    for (int64_t k = 0; k <= count; k++)
        solver->z[columns[k]] = inner->z[k];
    vector_copy(problem_rows(&whole), inner->dual, solver->guess);
    solver_look_for_outliers(solver);
    return VADMM_OK;
}

vadmm_status null_model_fit_free_columns(Solver *solver, Error *error) {
    Arena arena = {0};
    Solver inner = {0};
    vadmm_status status = fit_free_columns(solver, &inner, &arena, error);
    solver_destroy(&inner);
    arena_free(&arena);
    return status;
}
