// Total-variation denoising:  minimise |z - signal|^2 / 2 + LAMBDA sum |z[j+1] - z[j]|.
// Each rank owns some of the differences, x = D z, so A = I and B = -D. Both steps are plain
// proxes.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <vadmm/general.h>

enum { LENGTH = 120 };
static const double LAMBDA = 1.5;

static void check(vadmm_status status, const vadmm_context *context) {
    if (status == VADMM_OK)
        return;
    fprintf(stderr, "%s\n", context ? vadmm_context_message(context) : vadmm_status_text(status));
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static double variation(void *user, const double *x) {
    double sum = 0;
    for (int j = 0; j < *(int *)user; j++)
        sum += LAMBDA * fabs(x[j]);
    return sum;
}

static double shrink(void *user, const vadmm_subproblem *step, double *x) {
    (void)user;
    for (int j = 0; j < step->size; j++)
        x[j] =
            copysign(fmax(fabs(step->point[j]) - LAMBDA / step->metric.scale, 0), step->point[j]);
    return 0;
}

static double misfit(void *user, const double *z) {
    const double *signal = user;
    double sum = 0;
    for (int j = 0; j < LENGTH; j++)
        sum += pow(z[j] - signal[j], 2) / 2;
    return sum;
}

static double blend(void *user, const vadmm_subproblem *step, double *z) {
    const double *signal = user;
    for (int j = 0; j < LENGTH; j++)
        z[j] = (signal[j] + step->metric.scale * step->point[j]) / (1 + step->metric.scale);
    return 0;
}

// At the optimum, the running sum of z - signal is LAMBDA times a sign of each difference, and ends
// at zero.
static double optimality_error(const double *signal, const double *z) {
    double sum = 0;
    double worst = 0;
    for (int j = 0; j + 1 < LENGTH; j++) {
        sum += z[j] - signal[j];
        double jump = z[j + 1] - z[j];
        worst = fmax(worst, fmax(fabs(sum) - LAMBDA, LAMBDA * fabs(jump) - sum * jump));
    }
    return fmax(worst, fabs(sum + z[LENGTH - 1] - signal[LENGTH - 1]));
}

static vadmm_solution *denoise(vadmm_context *context, double *signal, int first, int count) {
    static double minus_d[LENGTH * LENGTH];
    for (int i = 0; i < count; i++) {
        minus_d[i * LENGTH + first + i] = 1;
        minus_d[i * LENGTH + first + i + 1] = -1;
    }
    vadmm_problem *problem;
    vadmm_options *options;
    vadmm_solution *solution;
    check(vadmm_problem_create(context, count, LENGTH, count, &problem), context);
    check(vadmm_problem_set_matrix(problem, VADMM_B, (vadmm_matrix){VADMM_DENSE, 1, minus_d}),
          context);
    vadmm_problem_set_functions(
        problem, &(vadmm_function){.value = variation, .step = shrink, .user = &count},
        &(vadmm_function){.value = misfit, .step = blend, .user = signal});
    check(vadmm_options_create(context, &options), context);
    check(vadmm_options_set(options, "linearize", "z"), context);
    check(vadmm_options_set_number(options, "rho", 5), context);
    check(vadmm_options_set_number(options, "abs-tol", 1e-9), context);
    check(vadmm_options_set_number(options, "rel-tol", 1e-9), context);
    check(vadmm_solve(problem, options, &solution), context);
    vadmm_options_destroy(options);
    vadmm_problem_destroy(problem);
    return solution;
}

int main(int argc, char **argv) {
    int rank;
    int ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    vadmm_context *context;
    check(vadmm_context_create(MPI_COMM_WORLD, &context), NULL);

    double signal[LENGTH];
    for (int j = 0; j < LENGTH; j++)
        signal[j] = (j < 40 ? 0 : j < 80 ? 3 : 1) + 0.5 * sin(j * j);
    int first = (LENGTH - 1) * rank / ranks;
    vadmm_solution *solution =
        denoise(context, signal, first, (LENGTH - 1) * (rank + 1) / ranks - first);

    const double *z = vadmm_solution_vector(solution, VADMM_Z);
    double error = optimality_error(signal, z);
    if (rank == 0)
        printf("%s after %.0f iterations: levels %.2f, %.2f and %.2f, optimal to %.0e\n",
               vadmm_solution_status(solution), vadmm_solution_number(solution, "iterations"),
               z[20], z[60], z[100], error);
    vadmm_solution_destroy(solution);
    vadmm_context_destroy(context);
    MPI_Finalize();
    return error < 1e-6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
