/* A lasso inside an MPI program: the even ranks fit it, and the odd ones are free for other work.
 *
 *     cc lasso.c $(pkg-config --cflags --libs vadmm) -lm -o lasso && mpirun -n 4 ./lasso */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <vadmm/model.h>

enum { ROWS = 200, COLUMNS = 6 };

/* Stands for data that the program already has: y = 1 + 2 x1 - 3 x4, with a little noise. */
static void simulate(int rank, double features[ROWS][COLUMNS], double *target) {
    for (int i = 0; i < ROWS; i++) {
        double time = rank * ROWS + i;
        for (int j = 0; j < COLUMNS; j++)
            features[i][j] = sin(time * (j + 1) * 0.37);
        target[i] = 1 + 2 * features[i][0] - 3 * features[i][3] + 0.01 * cos(time * 2.9);
    }
}

static vadmm_status fit(vadmm_context *context, const vadmm_rows *rows, vadmm_model **model) {
    vadmm_options *options = NULL;
    vadmm_status status = vadmm_options_create(context, &options);
    if (status == VADMM_OK)
        status = vadmm_options_set(options, "penalty", "l1");
    if (status == VADMM_OK)
        status = vadmm_options_set_number(options, "lambda", 0.02);
    if (status == VADMM_OK)
        status = vadmm_fit(context, rows, options, model);
    vadmm_options_destroy(options);
    return status;
}

/* Prints the model, and tells whether it is the one behind the data. */
static int report(const vadmm_model *model, int rank) {
    double beta[COLUMNS];
    vadmm_model_coefficients(model, VADMM_BEST, beta);
    if (rank == 0)
        printf("%s, gap %.1e: y = %.2f %+.2f x1 %+.2f x4\n", vadmm_model_status(model),
               vadmm_model_number(model, VADMM_BEST, "gap"),
               vadmm_model_number(model, VADMM_BEST, "intercept"), beta[0], beta[3]);
    return strcmp(vadmm_model_status(model), "certified") == 0 &&
           vadmm_model_number(model, VADMM_BEST, "nonzeros") == 2 && fabs(beta[0] - 2) < 0.1 &&
           fabs(beta[3] + 3) < 0.1;
}

static int fit_on(MPI_Comm comm) {
    int rank = 0;
    double features[ROWS][COLUMNS];
    double target[ROWS];
    MPI_Comm_rank(comm, &rank);
    simulate(rank, features, target);
    vadmm_rows rows = {.rows = ROWS, .columns = COLUMNS, .values = features[0], .target = target};

    vadmm_context *context = NULL;
    vadmm_model *model = NULL;
    int found = 0;
    if (vadmm_context_create(comm, &context) == VADMM_OK && fit(context, &rows, &model) == VADMM_OK)
        found = report(model, rank);
    else if (rank == 0)
        fprintf(stderr, "%s\n", vadmm_context_message(context));
    vadmm_model_destroy(model);
    vadmm_context_destroy(context);
    return found;
}

int main(int argc, char **argv) {
    int rank = 0;
    MPI_Comm half;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    int succeeded = rank % 2 == 1 || fit_on(half);
    MPI_Comm_free(&half);
    MPI_Finalize();
    return succeeded ? 0 : 1;
}
