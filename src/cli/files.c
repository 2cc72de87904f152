#include "cli/files.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "api/fit_settings.h"
#include "cli/empty_columns.h"
#include "cli/terminal.h"
#include "cli/work_memory.h"
#include "io/output_file.h"
#include "io/whole_file.h"

// A list is a file if it starts with @, or if a file of that name exists and it is not a number.
static const char *file_of_list(const Run *run, OptionId id) {
    const char *text = option_text(run->options, id);
    if (option_at(id)->type != OPTION_LIST || !text)
        return NULL;
    if (text[0] == '@')
        return text + 1;
    return text[strspn(text, "0123456789.,")] && access(text, F_OK) == 0 ? text : NULL;
}

static vadmm_status check_outputs(Run *run) {
    int64_t most = run->arguments.count + OPTION_COUNT;
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        most += option_texts(run->options, id).count;
    const char **input_paths = ARENA_NEW(&run->arena, const char *, most);
    const char *output_paths[OPTION_COUNT];
    if (!input_paths)
        return arena_status(&run->arena, run->error);
    TextList inputs = {input_paths, 0};
    TextList outputs = {output_paths, 0};
    for (int64_t i = 0; i < run->arguments.count; i++)
        input_paths[inputs.count++] = run->arguments.items[i];
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        TextList texts = option_texts(run->options, id);
        for (int64_t i = 0; option_at(id)->type == OPTION_INPUTS && i < texts.count; i++)
            input_paths[inputs.count++] = texts.items[i];
        if (file_of_list(run, id))
            input_paths[inputs.count++] = file_of_list(run, id);
        if (option_at(id)->type == OPTION_OUTPUT && texts.count > 0)
            output_paths[outputs.count++] = texts.items[0];
    }
    TRY(output_check_distinct(outputs, inputs, run->error));
    for (int64_t i = 0; i < outputs.count; i++)
        TRY(output_probe(outputs.items[i], run->error));
    return VADMM_OK;
}

static vadmm_status read_list(Run *run, OptionId id) {
    const char *path = team_is_root(run->team) ? file_of_list(run, id) : NULL;
    if (!team_any(run->team, path != NULL))
        return VADMM_OK;
    Archive text = {0};
    if (whole_file_share(run->team, path, 0, &text, run->error) == VADMM_OK) {
        const char *start = (char *)text.bytes;
        bool marked = strncmp(start, "\xEF\xBB\xBF", 3) == 0;
        options_put(run->options, id, start + (marked ? 3 : 0), run->error);
    }
    archive_free(&text);
    return team_agree(run->team, run->error);
}

vadmm_status files_prepare(Run *run) {
    if (team_is_root(run->team) && !run->command->writes_folder)
        check_outputs(run);
    TRY(team_agree(run->team, run->error));
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (option_at(id)->type == OPTION_LIST)
            TRY(read_list(run, id));
    return VADMM_OK;
}

static ReadOptions reading_options(const vadmm_options *options) {
    return (ReadOptions){.target_files = option_texts(options, OPT_TARGET_FILE),
                         .target = option_text(options, OPT_TARGET),
                         .ignore = option_text(options, OPT_IGNORE),
                         .categorical = option_text(options, OPT_CATEGORICAL),
                         .format = option_text(options, OPT_FORMAT),
                         .separator = option_text(options, OPT_SEPARATOR),
                         .decimal = option_text(options, OPT_DECIMAL),
                         .header = option_text(options, OPT_HEADER),
                         .encoding = option_text(options, OPT_ENCODING),
                         .dataset = option_text(options, OPT_DATASET),
                         .target_dataset = option_text(options, OPT_TARGET_DATASET),
                         .missing_values = option_text(options, OPT_MISSING_VALUES),
                         .skip_lines = option_integer(options, OPT_SKIP_LINES),
                         .missing = (MissingRule)(1 + option_choice(options, OPT_MISSING)),
                         .unseen = (UnseenRule)(1 + option_choice(options, OPT_UNSEEN)),
                         .all_levels = option_given(options, OPT_ALL_LEVELS),
                         .automatic = option_given(options, OPT_AUTO),
                         .loss_is_open = !option_given(options, OPT_LOSS),
                         .dedicated_root = option_given(options, OPT_DEDICATED_ROOT)};
}

typedef struct {
    ProgressLine line;
    double start;
} ReadingProgress;

static void show_progress(void *context, const char *stage, double done, double total) {
    const double silent_seconds = 1;
    ReadingProgress *progress = context;
    if (MPI_Wtime() - progress->start < silent_seconds)
        return;
    if (total > 0)
        progress_show(&progress->line, "%s: %.0f%%", stage, fmin(100, 100 * done / total));
    else
        progress_show(&progress->line, "%s: %.0f MB", stage, done / 1e6);
}

// The part of --auto that concerns the model, and not the reader.
static vadmm_status apply_auto(Run *run, const Dataset *dataset) {
    options_put(run->options, OPT_STANDARDIZE, "true", run->error);
    if (dataset->chose_classes)
        options_put(run->options, OPT_LOSS, "logistic", run->error);
    say_note(run, "--auto adds %s--all-levels --standardize, and predict will pass new levels",
             option_given(run->options, OPT_MISSING) ? "" : "--missing impute ");
    return team_agree(run->team, run->error);
}

vadmm_status files_read_data(Run *run, TextList paths, const Schema *schema, bool class_target,
                             Dataset *dataset) {
    ReadingProgress progress = {{.run = run}, MPI_Wtime()};
    ReadOptions reading = reading_options(run->options);
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        reading.extras[extra] =
            option_text(run->options, option_named(extra_column(extra)->option + strlen("--")));
    reading.paths = paths;
    reading.schema = schema;
    reading.class_target = class_target;
    const LossType *loss = loss_from_options(run->options).type;
    reading.loss = !schema && loss->accepts ? loss : NULL;
    reading.many_classes = loss->many_classes;
    reading.may_compact = empty_columns_may_go(run);
    reading.kept_width = empty_columns_checkpoint_width(run);
    reading.work = work_memory(run);
    reading.refusal = &run->refusal;
    reading.progress = show_progress;
    reading.progress_context = &progress;
    if (reading.dedicated_root && run->team->size == 1) {
        say_note(run, "there is one rank, so the root holds the rows despite --dedicated-root");
        reading.dedicated_root = false;
    }
    DataSource *source = &run->source;
    double waited = run->team->traffic.seconds;
    dataset_read(run->team, &reading, dataset, run->error);
    progress_clear(&progress.line);
    TRY(run->error->status);
    source->dataset = dataset;
    source->read_ended = MPI_Wtime();
    source->read_seconds = source->read_ended - progress.start;
    source->read_wait_seconds = run->team->traffic.seconds - waited;
    for (int64_t i = 0; i < dataset->notes.count; i++)
        say_note(run, "%s", dataset->notes.items[i]);
    return reading.automatic && !schema ? apply_auto(run, dataset) : VADMM_OK;
}
