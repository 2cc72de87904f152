// A lasso fit in which the ranks share a few large blocks of rows, so that a simulator can run a
// thousand of them in one machine's memory. simulation.py writes the files and starts it:
//
//     shared_blocks ROWS COLUMNS FEATURES TARGETS LOSS LAMBDA --output MODEL
//
// The files are .npy: a short header, then whole blocks of doubles, row after row. Rank r takes
// block r, starting over at the end. The fit is repeated under least_times.h, and the last model is
// saved.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "least_times.h"
#include "vadmm/model.h"

enum { ROWS = 1, COLUMNS, FEATURES, TARGETS, LOSS, LAMBDA, OUTPUT = LAMBDA + 2, ARGUMENTS };
enum { REPETITIONS = 3 };

// The pages are mapped now, as a reader would have left them, and not during the fit.
static const double *map_block(const char *path, int64_t values, int rank) {
    int64_t bytes = values * (int64_t)sizeof(double);
    int file = open(path, O_RDONLY);
    struct stat about;
    if (file < 0 || fstat(file, &about) != 0 || bytes <= 0 || about.st_size < bytes)
        return NULL;
    int64_t start = about.st_size % bytes + rank % (about.st_size / bytes) * bytes;
    int64_t skipped = start % sysconf(_SC_PAGESIZE);
    char *block = mmap(NULL, (size_t)(skipped + bytes), PROT_READ, MAP_SHARED | MAP_POPULATE, file,
                       start - skipped);
    close(file);
    return block == MAP_FAILED ? NULL : (const double *)(block + skipped);
}

static void give_up(const char *reason) {
    fprintf(stderr, "shared_blocks: %s\n", reason);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    exit(EXIT_FAILURE);
}

static vadmm_status repeat_fit(vadmm_context *context, const vadmm_rows *rows,
                               const vadmm_options *options, vadmm_model **model) {
    vadmm_status status = VADMM_OK;
    for (int done = 0; status == VADMM_OK && done < REPETITIONS; done++) {
        vadmm_model_destroy(*model);
        MPI_Barrier(MPI_COMM_WORLD);
        least_times_begin();
        status = vadmm_fit(context, rows, options, model);
        if (!least_times_end())
            give_up("a repetition made other MPI calls than the first, or too many");
    }
    return status;
}

static vadmm_status fit(vadmm_context *context, const vadmm_rows *rows, char **argv) {
    const char *const settings[][2] = {
        {"loss", argv[LOSS]}, {"lambda", argv[LAMBDA]}, {"duals", "workers"}, {"threads", "1"}};
    vadmm_options *options = NULL;
    vadmm_model *model = NULL;
    vadmm_status status = vadmm_options_create(context, &options);
    for (size_t k = 0; status == VADMM_OK && k < sizeof settings / sizeof *settings; k++)
        status = vadmm_options_set(options, settings[k][0], settings[k][1]);
    if (status == VADMM_OK)
        status = repeat_fit(context, rows, options, &model);
    if (status == VADMM_OK)
        status = vadmm_model_save(context, model, argv[OUTPUT]);
    vadmm_model_destroy(model);
    vadmm_options_destroy(options);
    return status;
}

int main(int argc, char **argv) {
    int rank = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (argc < ARGUMENTS)
        give_up("expects ROWS COLUMNS FEATURES TARGETS LOSS LAMBDA --output MODEL");
    vadmm_rows rows = {.rows = strtoll(argv[ROWS], NULL, 10),
                       .columns = strtoll(argv[COLUMNS], NULL, 10)};
    rows.values = map_block(argv[FEATURES], rows.rows * rows.columns, rank);
    rows.target = map_block(argv[TARGETS], rows.rows, rank);
    if (!rows.values || !rows.target)
        give_up("a file cannot be mapped, or is shorter than one block");
    vadmm_context *context = NULL;
    vadmm_status status = vadmm_context_create(MPI_COMM_WORLD, &context);
    if (status == VADMM_OK)
        status = fit(context, &rows, argv);
    if (status != VADMM_OK)
        give_up(context ? vadmm_context_message(context) : vadmm_status_text(status));
    vadmm_context_destroy(context);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
