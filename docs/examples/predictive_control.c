// Model-predictive control of a cart, with a step in single precision and a bound on what that
// costs. Each rank holds one scenario for the cart's mass, and all share one plan z of bounded
// forces:
//
//     minimise  sum_i |x_i|^2 / 2 + EFFORT |z|^2 / 2,   |z| <= LIMIT,   x_i = coasting + response_i
//     z
//
// where x_i lists the positions over the horizon. So A = I, B = -response_i and c = coasting.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <vadmm/general.h>

enum { HORIZON = 12 };
static const double TICK = 0.25, EFFORT = 0.1, LIMIT = 0.5, POSITION = 1, SPEED = 0.2;

static void check(vadmm_status status, const vadmm_context *context) {
    if (status == VADMM_OK)
        return;
    fprintf(stderr, "%s\n", context ? vadmm_context_message(context) : vadmm_status_text(status));
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static double tracking_cost(void *user, const double *x) {
    (void)user;
    double sum = 0;
    for (int t = 0; t < HORIZON; t++)
        sum += x[t] * x[t] / 2;
    return sum;
}

static double tracking_step(void *user, const vadmm_subproblem *step, double *x) {
    (void)user;
    for (int t = 0; t < HORIZON; t++)
        x[t] = step->metric.scale * step->point[t] / (1 + step->metric.scale);
    return 0;
}

// The same step as a small controller would take it.
static double tracking_step_in_float(void *user, const vadmm_subproblem *step, double *x) {
    (void)user;
    float metric = (float)step->metric.scale;
    for (int t = 0; t < HORIZON; t++)
        x[t] = (metric * (float)step->anchor[t] - (float)step->slope[t]) / (1 + metric);
    return 0;
}

// The step below keeps z within its limits, so this never meets a plan outside them.
static double effort_cost(void *user, const double *z) {
    return EFFORT * tracking_cost(user, z);
}

static double effort_step(void *user, const vadmm_subproblem *step, double *z) {
    (void)user;
    for (int t = 0; t < HORIZON; t++) {
        double force = step->metric.scale * step->point[t] / (EFFORT + step->metric.scale);
        z[t] = fmax(-LIMIT, fmin(LIMIT, force));
    }
    return 0;
}

static vadmm_problem *pose(vadmm_context *context, double mass) {
    double response[HORIZON * HORIZON] = {0};
    double coasting[HORIZON];
    for (int t = 0; t < HORIZON; t++) {
        coasting[t] = POSITION + SPEED * TICK * (t + 1);
        for (int s = 0; s <= t; s++)
            response[t * HORIZON + s] = TICK * TICK * (t - s + 0.5) / mass;
    }
    vadmm_problem *problem;
    check(vadmm_problem_create(context, HORIZON, HORIZON, HORIZON, &problem), context);
    check(vadmm_problem_set_matrix(problem, VADMM_B, (vadmm_matrix){VADMM_DENSE, -1, response}),
          context);
    check(vadmm_problem_set_vector(problem, VADMM_C, coasting), context);
    vadmm_function g = {
        .value = tracking_cost, .step = tracking_step, .inexact_step = tracking_step_in_float};
    vadmm_function h = {.value = effort_cost, .step = effort_step};
    vadmm_problem_set_functions(problem, &g, &h);
    return problem;
}

static vadmm_options *linearised(vadmm_context *context) {
    vadmm_options *options;
    check(vadmm_options_create(context, &options), context);
    check(vadmm_options_set(options, "linearize", "both"), context);
    return options;
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    vadmm_context *context;
    check(vadmm_context_create(MPI_COMM_WORLD, &context), NULL);
    vadmm_problem *problem = pose(context, 1 + 0.1 * rank);

    vadmm_options *tight = linearised(context);
    vadmm_options *budget = linearised(context);
    vadmm_solution *best;
    vadmm_solution *cheap;
    check(vadmm_options_set_number(tight, "abs-tol", 1e-13), context);
    check(vadmm_options_set_number(tight, "rel-tol", 0), context);
    check(vadmm_solve(problem, tight, &best), context);
    check(vadmm_options_set_number(budget, "iterations", 500), context);
    check(vadmm_verify(problem, budget, best, &cheap), context);

    double force = vadmm_solution_vector(cheap, VADMM_Z)[0];
    double error = vadmm_solution_number(cheap, "lhs_lagrangian");
    double bound = vadmm_solution_number(cheap, "bound_inexact");
    double noise = vadmm_solution_number(cheap, "noise_floor");
    if (rank == 0)
        printf("first force %.3f; average error %.3g, bound %.3g; single precision adds %.1e\n",
               force, error, bound, noise);
    int right = vadmm_solution_number(cheap, "p3") == 1 && error >= 0 &&
                vadmm_solution_failures(cheap, "bound_inexact") == 0 &&
                vadmm_solution_number(cheap, "total_eps_x") > 0 &&
                fabs(force - vadmm_solution_vector(best, VADMM_Z)[0]) < 1e-4;

    vadmm_solution_destroy(cheap);
    vadmm_solution_destroy(best);
    vadmm_options_destroy(budget);
    vadmm_options_destroy(tight);
    vadmm_problem_destroy(problem);
    vadmm_context_destroy(context);
    MPI_Finalize();
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
