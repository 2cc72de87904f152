// Finishes what ADMM has brought close. A polish proves nothing: the certificate follows it.
// All calls are collective, update z and this rank's dual point, and never make z worse by more
// than they were asked to reach.
#ifndef VADMM_SOLVE_POLISH_POLISH_H
#define VADMM_SOLVE_POLISH_POLISH_H

#include "problem/evaluation.h"
#include "solve/control.h"

typedef struct {
    double *z, *dual;
    int64_t steps; // linear systems solved for this lambda; --max-iter limits them too
    bool settled;  // every coefficient that tends to zero has been set to it
    // At z, where valid. A polish that uses it leaves the predictions of its own result there, or
    // makes it invalid. Only polish_in_orthants needs it to have memory.
    KeptPass pass;
} Polished;

static inline bool polish_must_end(const Control *control, const Polished *point) {
    return control->halt != HALT_NONE || point->steps >= control->settings->max_iterations;
}

// Rounds the intercept as it will be saved, so that the certificate can use the predictions of the
// next pass. Where that could show in the objective, it is left to the end.
static inline void polish_round_intercept(const Problem *problem, double objective, double *z) {
    double *intercept = &z[problem->design.size - 1];
    double saved = problem_saved_intercept(problem, z).high;
    if (fabs(saved - *intercept) <= 1e-13 * fmin(objective, sqrt(objective)))
        *intercept = saved;
}

// For the squared loss with a coordinatewise penalty: solves for the nonzero coefficients, with
// their signs fixed, to full precision. It changes nothing if a sign would change.
vadmm_status polish_least_squares(const Problem *problem, Control *control, Polished *point,
                                  Error *error);

// For every convex problem, to a relative gap of about `goal`. More `effort` buys a sturdier
// linear solver.
vadmm_status polish_by_newton(const Problem *problem, Control *control, double goal, int64_t effort,
                              Polished *point, Error *error);

// For a loss with kinks and a coordinatewise penalty without sign constraints. `first_gap` is
// about the relative gap of z. `reached` arrives as false, and says whether it has come within the
// goal.
vadmm_status polish_by_interior_point(const Problem *problem, Control *control, double goal,
                                      double first_gap, Polished *point, bool *reached,
                                      Error *error);

// What the next polish keeps for the same rows, weights and columns. It starts as {0}, and changes
// no result.
typedef struct Orthant Orthant;
typedef struct {
    Orthant *orthant;
    Arena arena;
} OrthantMemory;

static inline void orthant_memory_free(OrthantMemory *memory) {
    arena_free(&memory->arena);
    memory->orthant = NULL;
}

// For a smooth loss and a coordinatewise penalty, without a square matrix.
vadmm_status polish_in_orthants(const Problem *problem, Control *control, double goal,
                                OrthantMemory *memory, Polished *point, Error *error);

// For ridge without sign constraints or free columns.
vadmm_status polish_by_ascent(const Problem *problem, Control *control, double goal,
                              Polished *point, Error *error);

#endif
