/* Solves and verifies one's own problem
 *
 *     minimise  sum_i g_i(x_i) + h(z)   subject to   A_i x_i + B_i z = c_i
 *
 * Rank i holds g_i, x_i, A_i, B_i, c_i and its weight L_i; rank 0 also holds h. */
#ifndef VADMM_GENERAL_H
#define VADMM_GENERAL_H

#include "vadmm/options.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { VADMM_SCALAR, VADMM_DIAGONAL, VADMM_DENSE } vadmm_matrix_kind;

/* `scale` times the identity, diag(values), or the row-major matrix of values. */
typedef struct {
    vadmm_matrix_kind kind;
    double scale;
    const double *values;
} vadmm_matrix;

/* One step:  minimise  f(u) + <slope, u - anchor> + (u - anchor)' metric (u - anchor) / 2.
 * Later versions add fields at the end. */
typedef struct {
    int64_t size;
    const double *anchor, *slope;
    vadmm_matrix metric; /* the same throughout a call of vadmm_solve or vadmm_verify */
    /* anchor - slope / metric, where the step is the prox of f; NULL for a dense metric. */
    const double *point;
    int64_t iteration; /* from 0 */
    double tolerance;  /* the error at which a solver may stop; 0 asks for its best */
} vadmm_subproblem;

/* Writes the solution over `u`, which holds a start. Returns its error eps, or a bound on it: its
 * objective less the least one. NaN reports a failure. It must not make collective calls. */
typedef double (*vadmm_step)(void *user, const vadmm_subproblem *subproblem, double *u);

/* g_i or h. Zero it, then fill what applies. */
typedef struct {
    double (*value)(void *user, const double *u);
    vadmm_step step;
    /* If set, vadmm_verify follows this step and measures it against `step`. Its result must lie
     * where `value` is finite; what it returns matters only if it is NaN. */
    vadmm_step inexact_step;
    double weak_convexity; /* the least s for which f + s |u|^2 / 2 is convex */
    void *user;
} vadmm_function;

/* Unless set, A = I, B = -I, L = I and Mx = Mz = 0. The last three are symmetric. */
typedef enum { VADMM_A, VADMM_B, VADMM_L, VADMM_MX, VADMM_MZ } vadmm_matrix_name;
/* y is the multiplier of the constraint. Unless set, c and the start x, z, y are zero. */
typedef enum { VADMM_X, VADMM_Z, VADMM_Y, VADMM_C } vadmm_vector_name;

typedef struct vadmm_problem vadmm_problem;
typedef struct vadmm_solution vadmm_solution;

/* Collective. z_size is the same on every rank. A rank without a block has x_size = constraints =
 * 0. The context must outlive the problem. On failure *problem is NULL. */
VADMM_API vadmm_status vadmm_problem_create(vadmm_context *context, int64_t x_size, int64_t z_size,
                                            int64_t constraints, vadmm_problem **problem);

/* Local; values are copied. h, Mz and the start of z are read on rank 0, where h is required; g is
 * required on a rank with a block. */
VADMM_API void vadmm_problem_set_functions(vadmm_problem *problem, const vadmm_function *g,
                                           const vadmm_function *h);
VADMM_API vadmm_status vadmm_problem_set_matrix(vadmm_problem *problem, vadmm_matrix_name name,
                                                vadmm_matrix matrix);
VADMM_API vadmm_status vadmm_problem_set_vector(vadmm_problem *problem, vadmm_vector_name name,
                                                const double *values);

/* Collective. Iterates until the residuals are small. Stopping early is no failure: see
 * vadmm_solution_status. On failure *solution is NULL. */
VADMM_API vadmm_status vadmm_solve(vadmm_problem *problem, const vadmm_options *options,
                                   vadmm_solution **solution);

/* Collective. Runs a fixed number of inexact iterations, and evaluates the bounds relative to
 * `reference`, an accurate solution of the same problem. */
VADMM_API vadmm_status vadmm_verify(vadmm_problem *problem, const vadmm_options *options,
                                    const vadmm_solution *reference, vadmm_solution **solution);

/* The rest is local. Both destroy functions accept NULL. */
VADMM_API void vadmm_problem_destroy(vadmm_problem *problem);
VADMM_API void vadmm_solution_destroy(vadmm_solution *solution);

/* "residuals_met" or, from vadmm_verify, "complete" when done; "iteration_limit", "interrupted" or
 * "diverged" when not. */
VADMM_API const char *vadmm_solution_status(const vadmm_solution *solution);

/* This rank's x or y, or z; owned by the solution. NULL for VADMM_C. */
VADMM_API const double *vadmm_solution_vector(const vadmm_solution *solution,
                                              vadmm_vector_name name);

/* By key: "iterations", "objective", "primal_residual", "dual_residual", and the ledger
 * "total_eps_x", "total_eps_z" and "own_eps_x". From vadmm_verify also "p3" (1 or 0), "noise_floor"
 * and the last value of any column of the trace. NaN where there is none. */
VADMM_API double vadmm_solution_number(const vadmm_solution *solution, const char *key);

/* On rank 0, a column of vadmm_verify's trace at an iteration from 1; otherwise NaN. */
VADMM_API double vadmm_solution_trace(const vadmm_solution *solution, const char *column,
                                      int64_t iteration);

/* In how many iterations the bound of this column failed; -1 if there is no such bound. */
VADMM_API int64_t vadmm_solution_failures(const vadmm_solution *solution, const char *column);

#ifdef __cplusplus
}
#endif

#endif
