#include <string.h>
#include <strings.h>

#include "api/fit_settings.h"
#include "base/vector.h"
#include "cli/signals.h"
#include "cli/terminal.h"
#include "io/shared_output.h"
#include "io/synthetic.h"
#include "io/text_buffer.h"

enum { BLOCK_ENTRIES = 1 << 18 };

// The data, and the target where it has a file of its own.
typedef struct {
    int count;
    struct {
        Layout layout;
        SharedOutput output;
        Archive buffer;
    } at[2];
} Files;

static vadmm_status choose_layouts(const Run *run, const char *path, Files *files) {
    static const struct {
        const char *name;
        Layout layout;
    } FORMATS[] = {{"csv", LAYOUT_CSV},       {"table", LAYOUT_CSV},  {"npy", LAYOUT_NPY},
                   {"libsvm", LAYOUT_LIBSVM}, {"svm", LAYOUT_LIBSVM}, {"svmlight", LAYOUT_LIBSVM}};
    const char *given = option_text(run->options, OPT_FORMAT);
    const char *name = given ? given : strrchr(path, '.') ? strrchr(path, '.') + 1 : "csv";
    size_t i = 0;
    while (i < sizeof FORMATS / sizeof *FORMATS && strcasecmp(name, FORMATS[i].name) != 0)
        i++;
    bool known = i < sizeof FORMATS / sizeof *FORMATS;
    if (!known && (given || strcmp(name, "gz") == 0 || strcmp(name, "mtx") == 0))
        return FAIL(run->error, VADMM_ERROR_USAGE,
                    "generate writes --format csv, npy or libsvm, not '%s'", name);
    *files = (Files){1, {{.layout = known ? FORMATS[i].layout : LAYOUT_CSV}}};
    if (!option_given(run->options, OPT_TARGET_OUTPUT))
        return VADMM_OK;
    if (files->at[0].layout != LAYOUT_NPY)
        return FAIL(run->error, VADMM_ERROR_USAGE,
                    "--target-output has no effect here: it applies only to .npy data");
    *files = (Files){2, {{.layout = LAYOUT_NPY_FEATURES}, {.layout = LAYOUT_NPY_TARGET}}};
    return VADMM_OK;
}

static vadmm_status read_recipe(const Run *run, Recipe *recipe) {
    const vadmm_options *options = run->options;
    *recipe = (Recipe){.rows = option_integer(options, OPT_ROWS),
                       .columns = option_integer(options, OPT_COLUMNS),
                       .support = option_integer(options, OPT_SUPPORT),
                       .density = option_number(options, OPT_DENSITY),
                       .correlation = option_number(options, OPT_CORRELATION),
                       .noise = option_number(options, OPT_NOISE),
                       .loss = loss_from_options(options),
                       .seed = (uint64_t)option_integer(options, OPT_SEED)};
    recipe->vectors = recipe->loss.type->many_classes ? option_integer(options, OPT_CLASSES) : 1;
    if (!option_given(options, OPT_SUPPORT))
        recipe->support = (recipe->columns + 4) / 5;
    if (recipe->support > recipe->columns)
        return FAIL(run->error, VADMM_ERROR_USAGE, "--support cannot exceed --columns, %lld",
                    (long long)recipe->columns);
    return VADMM_OK;
}

static vadmm_status write_block(Run *run, Synthetic *data, int64_t first, int64_t end,
                                Files *files) {
    for (int64_t row = first; row < end; row++) {
        synthetic_draw(data, row);
        for (int i = 0; i < files->count; i++)
            synthetic_write_row(data, files->at[i].layout, &files->at[i].buffer);
    }
    if (signals_received())
        error_record(run->error, VADMM_ERROR_FILE, "stopped on a signal, with no file written");
    for (int i = 0; i < files->count; i++)
        TRY(shared_output_drain(&files->at[i].output, &files->at[i].buffer, run->error));
    return VADMM_OK;
}

// In each round the ranks take consecutive blocks, so memory does not grow with the rows.
static vadmm_status write_rows(Run *run, Synthetic *data, Files *files) {
    const Recipe *recipe = &data->recipe;
    const Team *team = run->team;
    double share = files->at[0].layout == LAYOUT_LIBSVM ? recipe->density : 1;
    int64_t block = 1 + (int64_t)(BLOCK_ENTRIES / (1 + share * (double)recipe->columns));
    ProgressLine line = {.run = run};
    for (int64_t done = 0; done < recipe->rows && !run->error->status; done += block * team->size) {
        int64_t rows = min_count(block * team->size, recipe->rows - done);
        if (done > 0)
            progress_show(&line, "row %lld of %lld", (long long)done, (long long)recipe->rows);
        write_block(run, data, done + team_share(rows, team->rank, team->size),
                    done + team_share(rows, team->rank + 1, team->size), files);
    }
    progress_clear(&line);
    return run->error->status;
}

static vadmm_status write_files(Run *run, Synthetic *data, const char *path, Files *files) {
    const char *paths[] = {path, option_text(run->options, OPT_TARGET_OUTPUT)};
    for (int i = 0; i < 2 && paths[i]; i++) {
        TRY(shared_output_open(run->team, paths[i], &files->at[i].output, run->error));
        if (team_is_root(run->team))
            synthetic_write_header(data, files->at[i].layout, &files->at[i].buffer);
    }
    TRY(write_rows(run, data, files));
    for (int i = 0; i < files->count; i++)
        TRY(shared_output_commit(&files->at[i].output, run->error));
    if (!team_is_root(run->team) || !option_given(run->options, OPT_TRUTH))
        return VADMM_OK;
    for (int64_t j = 0; j < data->recipe.columns; j++)
        buffer_csv_row(&files->at[0].buffer, data->truth + j * data->recipe.vectors,
                       data->recipe.vectors);
    return output_save(option_text(run->options, OPT_TRUTH), &files->at[0].buffer, run->error);
}

static vadmm_status generate(Run *run) {
    const char *path = option_text(run->options, OPT_OUTPUT);
    Recipe recipe;
    Files files;
    Synthetic data;
    TRY(read_recipe(run, &recipe));
    TRY(choose_layouts(run, path ? path : "-", &files));
    synthetic_create(&recipe, &run->arena, &data, run->error);
    TRY(team_agree(run->team, run->error));
    if (path && !output_is_direct(path))
        signals_catch();
    write_files(run, &data, path ? path : "-", &files);
    for (int i = 0; i < files.count; i++) {
        shared_output_discard(&files.at[i].output);
        archive_free(&files.at[i].buffer);
    }
    if (path && run->error->status == VADMM_OK)
        say_note(run, "wrote %lld rows of %lld features to %s", (long long)recipe.rows,
                 (long long)recipe.columns, path);
    return run->error->status;
}

const Command GENERATE_COMMAND = {
    .name = "generate",
    .use = FOR_GENERATE,
    .arguments = "",
    .summary = "Write synthetic data, the same for any number of ranks",
    .examples = "vadmm generate --rows 10000 --columns 50 --output data.csv\n"
                "vadmm generate --rows 1e6 --output X.npy --target-output y.npy\n"
                "vadmm generate --columns 1e5 --density 1e-3 --loss logistic --output text.svm\n",
    .run = generate,
};
