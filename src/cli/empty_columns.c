#include "cli/empty_columns.h"

#include "io/checkpoint_format.h"

// Lists and k count the file's columns, so they need them all.
bool empty_columns_may_go(const Run *run) {
    const vadmm_options *options = run->options;
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (option_at(id)->type == OPTION_LIST && id != OPT_LAMBDAS && option_given(options, id))
            return false;
    return (run->command->use & FOR_FITS) && !option_given(options, OPT_K);
}

int64_t empty_columns_checkpoint_width(Run *run) {
    const char *path = option_text(run->options, OPT_CHECKPOINT);
    CheckpointHeader header = {0};
    FILE *file =
        path && team_is_root(run->team) && !output_is_direct(path) ? fopen(path, "rbe") : NULL;
    int64_t columns = file && fread(&header, sizeof header, 1, file) == 1 ? header.data.columns : 0;
    if (file)
        fclose(file);
    if (path)
        team_broadcast(run->team, &columns, sizeof columns, TEAM_ROOT);
    return columns;
}

static void restore_model(const Compaction *compaction, int64_t width, Arena *arena, Model *model) {
    int64_t *columns = ARENA_NEW(arena, int64_t, model->nonzeros);
    for (int64_t k = 0; columns && k < model->nonzeros; k++)
        columns[k] = model->columns[k] / width * compaction->width +
                     compaction->original[model->columns[k] % width];
    model->columns = columns;
}

static void restore_deviations(const Compaction *compaction, Arena *arena, Report *report) {
    double *deviations = ARENA_NEW(arena, double, compaction->width);
    for (int64_t j = 0; deviations && j < compaction->count; j++)
        deviations[compaction->original[j]] = report->deviations[j];
    report->deviations = deviations;
}

vadmm_status empty_columns_restore(Run *run, const Dataset *dataset, vadmm_model *model) {
    const Compaction *compaction = &dataset->compaction;
    const SourceColumn *listed = dataset->schema.columns;
    ModelFile *file = &model->file;
    if (!compaction->original)
        return VADMM_OK;
    // The pages of names that stay NULL are never touched.
    const char **names = ARENA_NEW(&model->arena, const char *, compaction->width);
    for (int64_t j = 0; names && listed && j < compaction->width; j++)
        names[j] = listed[j].name;
    for (int64_t j = 0; names && j < compaction->count; j++)
        names[compaction->original[j]] = file->features[j];
    for (int64_t i = 0; i < file->path.count; i++)
        restore_model(compaction, file->columns, &model->arena, &file->path.models[i]);
    if (file->is_path)
        restore_deviations(compaction, &model->arena, &model->account.report);
    file->features = names;
    file->columns = compaction->width;
    return team_check_memory(run->team, &model->arena, run->error);
}
