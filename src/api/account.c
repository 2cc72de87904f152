#include "api/account.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "io/text_buffer.h"

// Moves a buffer, with its closing zero, into the arena. NULL when either failed.
static char *keep_text(Archive *buffer, Arena *arena, Error *error) {
    buffer_text(buffer, "");
    char *text = buffer_status(buffer, error) == VADMM_OK
                     ? arena_copy(arena, buffer->bytes, buffer->size + 1, 1)
                     : NULL;
    archive_free(buffer);
    return text;
}

// The caller's names are copied, or made up, and each column of theirs is a feature.
static void name_features(const Rows *rows, vadmm_model *model, Error *error) {
    int64_t count = rows->features.columns;
    Archive buffer = {0};
    for (int64_t j = 0; j < count; j++)
        if (rows->names)
            buffer_print(&buffer, "%s%c", rows->names[j], '\0');
        else
            buffer_print(&buffer, "x%lld%c", (long long)j + 1, '\0');
    const char *name = keep_text(&buffer, &model->arena, error);
    const char **names = ARENA_NEW(&model->arena, const char *, count);
    SourceColumn *columns = ARENA_NEW(&model->arena, SourceColumn, rows->names ? count : 0);
    for (int64_t j = 0; name && names && columns && j < count; j++, name += strlen(name) + 1) {
        names[j] = name;
        if (rows->names)
            columns[j].name = name;
    }
    model->file.features = names;
    model->file.schema = (Schema){.named = rows->names != NULL,
                                  .columns = rows->names ? columns : NULL,
                                  .column_count = count,
                                  .width = count,
                                  .index_base = 1,
                                  .offset = rows->offset ? "" : NULL};
}

static bool is_setting(const vadmm_options *options, OptionId id, Use use) {
    const Option *option = option_at(id);
    if (option->program_only)
        return option_given(options, id) && option->type != OPTION_OUTPUT &&
               option->type != OPTION_INPUTS && id != OPT_QUIET;
    return option_text(options, id) && option_has_effect(options, id, use);
}

static const char *describe_settings(const vadmm_options *options, Use use, Arena *arena,
                                     Error *error) {
    Archive buffer = {0};
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        OptionType type = option_at(id)->type;
        if (!is_setting(options, id, use))
            continue;
        buffer_print(&buffer, "%s\"%s\": ", buffer.size ? ", " : "{", option_at(id)->name);
        if (type == OPTION_NUMBER)
            buffer_json_number(&buffer, option_number(options, id));
        else if (type == OPTION_SWITCH || type == OPTION_INTEGER)
            buffer_text(&buffer, option_text(options, id));
        else
            buffer_json_text(&buffer, option_text(options, id));
    }
    buffer_text(&buffer, "}");
    return keep_text(&buffer, arena, error);
}

static void gather_ranks(vadmm_context *context, const DataSource *source, double started,
                         RankAccount *ranks, FitAccount *account) {
    Team *team = &context->team;
    RankAccount own = {.threads = threads_count(),
                       .read_seconds = source->read_seconds,
                       .read_wait_seconds = source->read_wait_seconds,
                       .solve_seconds = MPI_Wtime() - started};
    gethostname(own.host, sizeof own.host - 1);
    ranks[team->rank] = own;
    team_share_slots(team, ranks, sizeof own);
    for (int rank = 0; rank < team->size; rank++) {
        account->read_seconds = fmax(account->read_seconds, ranks[rank].read_seconds);
        account->solve_seconds = fmax(account->solve_seconds, ranks[rank].solve_seconds);
    }
    account->ranks = ranks;
}

vadmm_status account_for_fit(vadmm_context *context, const Rows *rows, const vadmm_options *options,
                             Use use, const DataSource *source, double started,
                             vadmm_model *model) {
    Error *error = &context->error;
    const Dataset *dataset = source->dataset;
    if (dataset) {
        // The program keeps its data set for as long as its model.
        model->file.features = dataset->rows.names;
        model->file.schema = dataset->schema;
        model->account.dropped_rows = dataset->dropped_rows;
    } else {
        name_features(rows, model, error);
    }
    model->account.settings = describe_settings(options, use, &model->arena, error);
    RankAccount *ranks = ARENA_NEW(&model->arena, RankAccount, context->team.size);
    TRY(team_check_memory(&context->team, &model->arena, error));
    gather_ranks(context, source, dataset ? source->read_ended : started, ranks, &model->account);
    return team_agree(&context->team, error);
}
