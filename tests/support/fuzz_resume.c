#include "support/fuzz_resume.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "base/random.h"
#include "io/checkpoint_format.h"
#include "support/reading.h"
#include "vadmm/model.h"

enum { ROWS = 12, COLUMNS = 3, EDIT_SIZE = 4, MOST_ITERATIONS = 60, LARGEST_FILE = 1 << 16 };

typedef struct {
    bool is_path;
    int64_t stop; // after so many iterations
    const char *options[9];
} Job;

static const Job JOBS[] = {
    {false, 25, {"lambda", "0.05", "metric", "scalar", "no-polish", "true", "tol", "1e-12"}},
    {false, 25, {"lambda", "0.01", "loss", "logistic", "metric", "diagonal", "duals", "workers"}},
    {false, 12, {"lambda", "0.01", "loss", "quantile", "no-polish", "true"}},
    {false, 4, {"lambda", "0.05", "loss", "huber", "penalty", "mcp", "metric", "scalar"}},
    {false, 5, {"loss", "hinge", "lambda-count", "3", "folds", "2"}},
    {true, 3, {"lambda-count", "4", "folds", "2", "penalty", "group"}},
    {true, 9, {"lambda-count", "4", "folds", "2", "loss", "logistic"}},
};
enum { JOB_COUNT = sizeof JOBS / sizeof *JOBS };

static void require(bool condition, const char *text) {
    if (condition)
        return;
    fprintf(stderr, "broken promise: %s\n", text);
    abort();
}

static int count_down(void *user, const vadmm_progress *progress) {
    (void)progress;
    return --*(int64_t *)user <= 0;
}

static void predict_with(vadmm_context *context, const vadmm_model *model, const vadmm_rows *rows) {
    double predictions[ROWS];
    require(vadmm_predict(context, model, VADMM_BEST, rows, VADMM_PREDICT_VALUE, predictions) ==
                VADMM_OK,
            "a model predicts");
}

static vadmm_status run_job(Team *team, const Job *job, const char *path, int64_t iterations) {
    double values[ROWS * COLUMNS];
    double target[ROWS];
    for (uint64_t i = 0; i < (uint64_t)ROWS * COLUMNS; i++)
        values[i] = random_normal(1, 0, i);
    for (int64_t i = 0; i < ROWS; i++)
        target[i] = values[i * COLUMNS] + random_normal(1, 1, (uint64_t)i) > 0;
    int64_t first = team_share(ROWS, team->rank, team->size);
    vadmm_rows rows = {.rows = team_share(ROWS, team->rank + 1, team->size) - first,
                       .columns = COLUMNS,
                       .values = values + first * COLUMNS,
                       .target = target + first};
    vadmm_context *context = NULL;
    vadmm_options *options = NULL;
    vadmm_model *model = NULL;
    require(!vadmm_context_create(team->comm, &context) &&
                !vadmm_options_create(context, &options) &&
                !vadmm_context_set_checkpoint(context, path, 1e9, NULL, NULL),
            "set-up");
    for (const char *const *option = job->options; *option; option += 2)
        require(!vadmm_options_set(options, option[0], option[1]), option[0]);
    vadmm_context_set_progress(context, count_down, &iterations);
    vadmm_status status = (job->is_path ? vadmm_path : vadmm_fit)(context, &rows, options, &model);
    require(status == VADMM_OK || *vadmm_context_message(context), "a failure has a message");
    if (status == VADMM_OK && vadmm_model_count(model) > 0)
        predict_with(context, model, &rows);
    vadmm_model_destroy(model);
    vadmm_options_destroy(options);
    vadmm_context_destroy(context);
    return status;
}

// What the job leaves when it is stopped; empty but on the root.
static const Archive *saved_by(Team *team, int64_t job, const char *path) {
    static Archive files[JOB_COUNT][2];
    static bool made[JOB_COUNT][2];
    Archive *file = &files[job][team->size > 1];
    if (made[job][team->size > 1])
        return file;
    made[job][team->size > 1] = true;
    require(run_job(team, &JOBS[job], path, JOBS[job].stop) == VADMM_OK, "the job runs");
    if (team_is_root(team)) {
        static unsigned char bytes[LARGEST_FILE];
        FILE *stream = fopen(path, "rb");
        require(stream, "the job leaves a checkpoint");
        append_bytes(file, bytes, (int64_t)fread(bytes, 1, sizeof bytes, stream));
        fclose(stream);
    }
    return file;
}

// An edit is a place of two bytes, a kind and a value.
static void edit_state(unsigned char *state, int64_t size, const unsigned char *edit) {
    static const double REALS[] = {0, -1, 1e308, -1e308, 5e-324, INFINITY, -INFINITY, NAN};
    static const int64_t COUNTS[] = {INT64_MIN, INT64_MAX, INT32_MAX, INT64_C(1) << 40};
    unsigned char *place = state + (edit[0] + 256 * edit[1]) % (size - (int64_t)sizeof(double) + 1);
    int64_t small = (int64_t)edit[3] - 16;
    if (edit[2] % 4 == 0)
        *place = edit[3];
    else
        memcpy(place,
               edit[2] % 4 == 1   ? (const void *)&small
               : edit[2] % 4 == 2 ? (const void *)&REALS[edit[3] % 8]
                                  : &COUNTS[edit[3] % 4],
               sizeof(double));
}

static void write_edited(const Archive *saved, const unsigned char *edits, int64_t size,
                         const char *path) {
    static unsigned char bytes[LARGEST_FILE];
    CheckpointHeader header;
    memcpy(bytes, saved->bytes, (size_t)saved->size);
    memcpy(&header, bytes, sizeof header);
    require(header.ranks > 0, "the job saved its state");
    int64_t start = (int64_t)sizeof header + header.options_size;
    int64_t end = saved->size - (int64_t)sizeof(uint32_t);
    for (int64_t i = 0; i + EDIT_SIZE <= size; i += EDIT_SIZE)
        edit_state(bytes + start, end - start, edits + i);
    uint32_t checksum = (uint32_t)crc32_z(0, bytes, (size_t)end);
    memcpy(bytes + end, &checksum, sizeof checksum);
    FILE *stream = fopen(path, "wb");
    require(stream && fwrite(bytes, 1, (size_t)saved->size, stream) == (size_t)saved->size &&
                !fclose(stream),
            path);
}

FuzzOutcome fuzz_resume(Team *team, const unsigned char *bytes, int64_t size) {
    if (size == 0)
        return (FuzzOutcome){0};
    char path[4096];
    const char *folder = getenv("TMPDIR");
    snprintf(path, sizeof path, "%s/vadmm-resume-%d", folder ? folder : "/tmp", (int)getpid());
    const Archive *saved = saved_by(team, bytes[0] % JOB_COUNT, path);
    if (team_is_root(team))
        write_edited(saved, bytes + 1, size - 1, path);
    vadmm_status status = run_job(team, &JOBS[bytes[0] % JOB_COUNT], path, MOST_ITERATIONS);
    require(status == VADMM_OK || size > EDIT_SIZE, "an unchanged state resumes");
    unlink(path);
    // An edit falls on another field when the ranks differ, so no result is common.
    return (FuzzOutcome){0};
}
