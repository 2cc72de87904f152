// The steps from files to a dataset: tell the format, let its reader fill a block, attach targets
// from their own files, deal with missing values, and turn text into indicators.
#include "io/dataset.h"

#include <stdlib.h>

#include "io/columns/indicators.h"
#include "io/columns/levels.h"
#include "io/libsvm/libsvm.h"
#include "io/market/market.h"
#include "io/npy/npy.h"
#include "io/reader/block.h"
#include "io/reader/choices.h"
#include "io/reader/exchange.h"
#include "io/reader/format.h"
#include "io/table/table.h"

struct DatasetStorage {
    Arena kept, features;
    Notes notes;
};

static vadmm_status read_block(Reader *reader, TextList paths) {
    static vadmm_status (*const READERS[])(Reader *) = {[FORMAT_TABLE] = table_read,
                                                        [FORMAT_LIBSVM] = libsvm_read,
                                                        [FORMAT_MARKET] = market_read,
                                                        [FORMAT_NPY] = npy_read};
    TRY(reader_agree(reader, format_detect(reader, paths)));
    if (!reader->reads_targets)
        TRY(choices_check_format(reader));
    else if (reader->format == FORMAT_LIBSVM)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: a --target-file must have one column, and this is a LIBSVM file",
                    paths.items[0]);
    TRY(READERS[reader->format](reader));
    return reader_total_rows(reader) > 0 ? VADMM_OK : reader_no_rows(reader);
}

typedef struct {
    const Block *from;
    Block *to;
    int64_t first_row, next;
} Transfer;

static bool next_target(void *context, Entry *entry) {
    Transfer *transfer = context;
    if (transfer->next == transfer->from->rows)
        return false;
    *entry =
        (Entry){transfer->first_row + transfer->next, 0, transfer->from->target[transfer->next]};
    transfer->next++;
    return true;
}

static void store_target(void *context, Entry entry) {
    ((Transfer *)context)->to->target[entry.row] = entry.value;
}

// The targets were shared out by their own files' bytes; they move to the ranks of their rows.
static vadmm_status attach_targets(Reader *reader, Reader *targets, Schema *schema) {
    Team *team = reader->team;
    TRY(read_block(targets, reader->options->target_files));
    for (int64_t file = 0; file < reader->source_count; file++) {
        const Source *data = &reader->sources[file];
        const Source *own = &targets->sources[file];
        if (data->rows != own->rows)
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s has %lld rows, but its --target-file %s has %lld%s", data->path,
                        (long long)data->rows, own->path, (long long)own->rows,
                        targets->format == FORMAT_TABLE ? " (see --header)" : "");
    }
    TRY(categories_number(targets));
    schema->target_levels = levels_of(&targets->block, 0);
    int64_t *first_row = ARENA_NEW(&reader->scratch, int64_t, team->size + 1);
    TRY(reader_check_memory(reader, first_row));
    first_row[team->rank + 1] = team_count_before(team, reader->block.rows) + reader->block.rows;
    team_sum_counts(team, first_row, team->size + 1);
    reader->block.has_gaps |= team_any(team, targets->block.has_gaps);
    Transfer transfer = {&targets->block, &reader->block,
                         .first_row = team_count_before(team, targets->block.rows)};
    return exchange_entries(reader, &(Exchange){first_row, next_target, store_target, &transfer});
}

static void reader_free(Reader *reader) {
    arena_free(&reader->scratch);
    arena_free(&reader->block.memory);
}

static vadmm_status read_targets(Reader *reader, Schema *schema) {
    Reader targets = {reader->team,          reader->options,      reader->choices,
                      .reads_targets = true, .kept = reader->kept, .notes = reader->notes,
                      .error = reader->error};
    vadmm_status status = attach_targets(reader, &targets, schema);
    reader_free(&targets);
    return status;
}

static vadmm_status drop_incomplete_rows(Reader *reader, Dataset *dataset) {
    dataset->dropped_rows = reader->block.has_gaps ? block_drop_gaps(&reader->block) : 0;
    team_sum_counts(reader->team, &dataset->dropped_rows, 1);
    if (dataset->dropped_rows < reader_total_rows(reader))
        return VADMM_OK;
    return FAIL(reader->error, VADMM_ERROR_INPUT,
                "%s: every row has a missing value; leave out the emptiest columns with --ignore",
                reader->sources[0].path);
}

static vadmm_status flag_incomplete_rows(Reader *reader, Dataset *dataset) {
    bool *incomplete = ARENA_NEW(reader->kept, bool, reader->block.rows);
    TRY(reader_check_memory(reader, incomplete));
    if (reader->block.has_gaps)
        block_flag_gaps(&reader->block, incomplete);
    dataset->incomplete = incomplete;
    return VADMM_OK;
}

static vadmm_status describe_columns(Reader *reader, Schema *schema) {
    const Slots *slots = &reader->slots;
    const Block *block = &reader->block;
    schema->named = slots->named;
    schema->column_count = slots->features;
    schema->width = slots->width;
    schema->target_position = slots->target_position;
    schema->index_base = reader->format == FORMAT_LIBSVM ? block->index_base : 1;
    schema->target = slots->names[target_slot(slots)];
    if (slots->has_target)
        schema->target_levels = levels_of(block, target_slot(slots));
    bool all_kept = slots->features == slots->width - (slots->target_position > 0);
    if (reader->format != FORMAT_TABLE && all_kept)
        return VADMM_OK;
    SourceColumn *columns = ARENA_NEW(reader->kept, SourceColumn, slots->features);
    TRY(reader_check_memory(reader, columns));
    for (int64_t slot = 0; slot < slots->features; slot++)
        columns[slot] = (SourceColumn){slots->names[slot], levels_of(block, slot)};
    schema->columns = columns;
    return VADMM_OK;
}

static vadmm_status hand_over(Reader *reader, Dataset *dataset) {
    Block *block = &reader->block;
    if (block->columns == 0 && !reader->options->schema)
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: no column is left to be a feature%s",
                    reader->sources[0].path,
                    reader->format == FORMAT_TABLE ? "; see --separator and --format" : "");
    dataset->has_target = reader->slots.has_target || reader->options->target_files.count > 0;
    dataset->rows.features = (Matrix){block->rows,    block->columns,   block->values,
                                      block->columns, block->row_start, block->column};
    dataset->rows.target = dataset->has_target ? block->target : NULL;
    dataset->rows.weights = block->weights;
    dataset->total_rows = reader_total_rows(reader) - dataset->dropped_rows;
    dataset->first_row = team_count_before(reader->team, block->rows);
    if (dataset->dropped_rows > 0)
        reader_note(reader, "dropped %lld of %lld rows for missing values",
                    (long long)dataset->dropped_rows, (long long)reader_total_rows(reader));
    dataset->notes = (TextList){reader->notes->items, reader->notes->count};
    dataset->storage->features = block->memory;
    block->memory = (Arena){0};
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status read_dataset(Reader *reader, Dataset *dataset) {
    const ReadOptions *options = reader->options;
    TRY(choices_from_options(options, &reader->choices, reader->error));
    TRY(read_block(reader, options->paths));
    if (options->target_files.count > 0)
        TRY(read_targets(reader, &dataset->schema));
    if (!options->schema)
        TRY(drop_incomplete_rows(reader, dataset));
    TRY(categories_number(reader));
    if (options->schema) {
        dataset->schema = *options->schema;
        TRY(flag_incomplete_rows(reader, dataset));
    } else {
        TRY(describe_columns(reader, &dataset->schema));
    }
    TRY(categories_expand(reader, &dataset->rows.names));
    return hand_over(reader, dataset);
}

vadmm_status dataset_read(Team *team, const ReadOptions *options, Dataset *dataset, Error *error) {
    DatasetStorage *storage = calloc(1, sizeof *storage);
    *dataset = (Dataset){.storage = storage};
    if (!storage)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory");
    vadmm_status status = team_agree(team, error);
    if (status == VADMM_OK && storage) {
        Reader reader = {team, options, .kept = &storage->kept, .notes = &storage->notes,
                         .error = error};
        status = read_dataset(&reader, dataset);
        reader_free(&reader);
    }
    if (status == VADMM_OK)
        return VADMM_OK;
    dataset_free(dataset);
    return error->status;
}

void dataset_free(Dataset *dataset) {
    if (dataset->storage) {
        arena_free(&dataset->storage->kept);
        arena_free(&dataset->storage->features);
    }
    free(dataset->storage);
    *dataset = (Dataset){0};
}
