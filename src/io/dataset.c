// The steps from files to a dataset: tell the format, let its reader fill a block, attach targets
// that lie apart, judge the columns, deal with missing values, and turn text into indicators.
#include "io/dataset.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "io/arff/arff.h"
#include "io/columns/compaction.h"
#include "io/columns/description.h"
#include "io/columns/gaps.h"
#include "io/columns/imputation.h"
#include "io/columns/indicators.h"
#include "io/columns/levels.h"
#include "io/columns/retarget.h"
#include "io/hdf5/hdf5.h"
#include "io/libsvm/libsvm.h"
#include "io/market/market.h"
#include "io/npy/npy.h"
#include "io/npz/npz.h"
#include "io/reader/block.h"
#include "io/reader/choices.h"
#include "io/reader/format.h"
#include "io/reader/memory.h"
#include "io/reader/refusal.h"
#include "io/reader/spool.h"
#include "io/reader/storage.h"
#include "io/table/table.h"

// One remedy can bring out another problem, as a new target does. Chains are short.
enum { MOST_ATTEMPTS = 5 };

struct DatasetStorage {
    Arena kept, features; // of the last attempt
    Arena remedies;       // the options and notes that --auto added
    Archive notes;
};

static vadmm_status read_block(Reader *reader, TextList paths, const char *const *spools) {
    static vadmm_status (*const READERS[])(Reader *) = {
        [FORMAT_TABLE] = table_read, [FORMAT_LIBSVM] = libsvm_read, [FORMAT_MARKET] = market_read,
        [FORMAT_NPY] = npy_read,     [FORMAT_ARFF] = arff_read,     [FORMAT_NPZ] = npz_read,
        [FORMAT_HDF5] = hdf5_read};
    TRY(reader_agree(reader, format_detect(reader, paths, spools)));
    if (!reader->reads_targets)
        TRY(choices_check_format(reader));
    else if (reader->format == FORMAT_LIBSVM)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: a --target-file must have one column, and this is a LIBSVM file",
                    paths.items[0]);
    TRY(READERS[reader->format](reader));
    return reader_total_rows(reader) > 0 ? VADMM_OK : reader_no_rows(reader);
}

static vadmm_status check_target_rows(const Reader *reader, const Reader *targets) {
    for (int64_t file = 0; file < reader->source_count; file++) {
        const Source *data = &reader->sources[file];
        const Source *own = &targets->sources[file];
        if (data->rows != own->rows)
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s has %lld rows, but its %s %s has %lld%s", data->path,
                        (long long)data->rows, reader->target_array ? "target" : "--target-file",
                        reader->target_array ? reader->target_array : own->path,
                        (long long)own->rows,
                        targets->format == FORMAT_TABLE ? " (see --header)" : "");
    }
    return VADMM_OK;
}

// The targets were shared out on their own; they move to the ranks of their rows.
static vadmm_status attach_targets(Reader *reader, Reader *targets, const Spool *spool,
                                   Schema *schema) {
    const ReadOptions *options = reader->options;
    TRY(reader->target_array
            ? read_block(targets, options->paths, spool->paths)
            : read_block(targets, options->target_files, spool->paths + options->paths.count));
    TRY(check_target_rows(reader, targets));
    Gaps gaps;
    TRY(gaps_count(targets, &gaps));
    TRY(levels_number(targets));
    TRY(gaps_review(targets, &gaps));
    describe_target(targets, schema);
    reader->block.has_gaps |= targets->block.has_gaps;
    const int64_t size = sizeof(double);
    return reader_agree(reader,
                        team_shift(reader->team, targets->block.target, size * targets->block.rows,
                                   reader->block.target, size * reader->block.rows,
                                   &reader->scratch, reader->error));
}

static void reader_free(Reader *reader) {
    arena_free(&reader->scratch);
    arena_free(&reader->block.memory);
}

static bool has_own_targets(const Reader *reader) {
    return reader->options->target_files.count > 0 || reader->target_array;
}

static vadmm_status read_targets(Reader *reader, const Spool *spool, Schema *schema) {
    Reader targets = {reader->team,
                      reader->options,
                      reader->choices,
                      .reads_targets = true,
                      .kept = reader->kept,
                      .notes = reader->notes,
                      .problems = reader->problems,
                      .target_array = reader->target_array,
                      .error = reader->error};
    vadmm_status status = attach_targets(reader, &targets, spool, schema);
    reader_free(&targets);
    return status;
}

// Leaves what is wrong with the columns in the reader's problems.
static vadmm_status read_and_judge(Reader *reader, const Spool *spool, Gaps *gaps, Schema *schema) {
    const ReadOptions *options = reader->options;
    const char *words = options->missing_values || !options->schema
                            ? options->missing_values
                            : options->schema->missing_values;
    TRY(choices_from_options(options, &reader->choices, reader->error));
    reader->choices.missing = words ? missing_words_from_list(words, &reader->scratch) : NULL;
    TRY(reader_agree(reader, VADMM_OK));
    TRY(read_block(reader, options->paths, spool->paths));
    if (has_own_targets(reader))
        TRY(read_targets(reader, spool, schema));
    TRY(gaps_count(reader, gaps));
    if (!options->schema)
        gaps_drop_rows(reader, gaps);
    TRY(levels_number(reader));
    TRY(gaps_review(reader, gaps));
    retarget_advise(reader);
    if (reader->problems->list.failed)
        error_record(reader->error, VADMM_ERROR_MEMORY, "out of memory");
    return team_check_memory(reader->team, &reader->problems->arena, reader->error);
}

// A narrow block has no levels, so its features' only gaps are those that were counted.
static vadmm_status impute(Reader *reader, const Gaps *gaps, const double *means) {
    if (reader->block.type != VALUES_DOUBLE && !gaps_in_features(reader, gaps))
        return VADMM_OK;
    TRY(storage_widen(reader));
    if (!reader->options->schema)
        TRY(imputation_list(reader));
    imputation_apply(&reader->block, means);
    return VADMM_OK;
}

static vadmm_status settle_gaps(Reader *reader, const Gaps *gaps, Dataset *dataset) {
    Block *block = &reader->block;
    bool predicts = reader->options->schema;
    bool imputes = reader_missing_rule(reader) == MISSING_IMPUTE;
    // A rank need not have parsed the gaps that it holds.
    bool has_gaps = team_any(reader->team, block->has_gaps);
    if (imputes && !predicts)
        TRY(imputation_learn(reader, &dataset->schema.means));
    if (imputes && has_gaps)
        TRY(impute(reader, gaps, dataset->schema.means));
    if (!predicts)
        return VADMM_OK;
    bool *incomplete = ARENA_NEW(reader->kept, bool, block->rows);
    TRY(reader_check_memory(reader, incomplete));
    if (has_gaps)
        block_flag_gaps(block, incomplete);
    dataset->incomplete = incomplete;
    return VADMM_OK;
}

static vadmm_status hand_over(Reader *reader, Dataset *dataset) {
    Block *block = &reader->block;
    if (block->columns == 0 && !reader->options->schema)
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: no column is left to be a feature%s",
                    reader->sources[0].path,
                    reader->format == FORMAT_TABLE ? "; see --separator and --format" : "");
    dataset->has_target = reader->slots.has_target || has_own_targets(reader);
    storage_narrow(block);
    dataset->rows.features =
        (Matrix){block->rows,      block->columns, block->items,       block->columns,
                 block->row_start, block->column,  .type = block->type};
    dataset->rows.target = dataset->has_target ? block->target : NULL;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        *extra_of_rows(&dataset->rows, extra) = block->extras[extra];
    dataset->rows.imputed = block->imputed;
    dataset->rows.imputed_count = block->imputed_count;
    dataset->total_rows = reader_total_rows(reader) - dataset->dropped_rows;
    dataset->first_row = team_count_before(reader->team, block->rows);
    dataset->notes = (TextList){(const char *const *)(void *)reader->notes->bytes,
                                reader->notes->size / (int64_t)sizeof(const char *)};
    dataset->storage->features = block->memory;
    block->memory = (Arena){0};
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status make_features(Reader *reader, const Gaps *gaps, Dataset *dataset) {
    const ReadOptions *options = reader->options;
    Block *block = &reader->block;
    gaps_note(reader, gaps);
    dataset->dropped_rows = gaps->dropped_rows;
    if (options->schema)
        dataset->schema = *options->schema;
    else
        TRY(describe_columns(reader, &dataset->schema));
    TRY(settle_gaps(reader, gaps, dataset));
    if (options->may_compact && block->columns != options->kept_width)
        TRY(compaction_apply(reader, &dataset->compaction));
    TRY(memory_check(reader, (double)dataset->compaction.width * sizeof(char *), block->rows,
                     block->columns));
    TRY(name_features(reader, &dataset->compaction, &dataset->rows.names));
    TRY(indicators_expand(reader, dataset->schema.columns, &dataset->rows.names));
    return hand_over(reader, dataset);
}

// Succeeds with problems where the columns cannot be used as they are.
static vadmm_status attempt(Team *team, const ReadOptions *options, const Spool *spool,
                            Problems *problems, Dataset *dataset, Error *error) {
    DatasetStorage *storage = dataset->storage;
    *dataset = (Dataset){.storage = storage};
    arena_free(&storage->kept);
    problems_free(problems);
    Reader reader = {team,
                     options,
                     .kept = &storage->kept,
                     .notes = &storage->notes,
                     .problems = problems,
                     .error = error};
    Gaps gaps = {0};
    vadmm_status status = read_and_judge(&reader, spool, &gaps, &dataset->schema);
    if (status == VADMM_OK && problems_count(problems) == 0)
        status = make_features(&reader, &gaps, dataset);
    reader_free(&reader);
    return status;
}

static vadmm_status read_spooled(Team *team, ReadOptions options, const Spool *spool,
                                 Problems *problems, Dataset *dataset, Error *error) {
    DatasetStorage *storage = dataset->storage;
    bool classified = options.class_target;
    options.automatic |= options.schema && options.schema->automatic;
    for (int tries = 1;; tries++) {
        int64_t earlier_notes = storage->notes.size;
        TRY(attempt(team, &options, spool, problems, dataset, error));
        dataset->chose_classes = options.class_target && !classified;
        if (problems_count(problems) == 0)
            return VADMM_OK;
        if (!options.automatic || tries == MOST_ATTEMPTS ||
            !refusal_is_avoidable(problems, &options))
            return refusal_write(problems, &options, error);
        storage->notes.size = storage->notes.position = earlier_notes;
        refusal_avoid(problems, &options, &storage->remedies, &storage->notes);
        TRY(team_check_memory(team, &storage->remedies, error));
    }
}

vadmm_status dataset_read(Team *team, const ReadOptions *options, Dataset *dataset, Error *error) {
    *dataset = (Dataset){.storage = calloc(1, sizeof *dataset->storage)};
    if (!dataset->storage)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory");
    Spool spool = {0};
    Problems problems = {0};
    if (team_agree(team, error) == VADMM_OK && dataset->storage &&
        spool_open(team, options, &spool, error) == VADMM_OK)
        read_spooled(team, *options, &spool, &problems, dataset, error);
    spool_close(&spool);
    problems_free(&problems);
    if (error->status != VADMM_OK)
        dataset_free(dataset);
    return error->status;
}

void dataset_free(Dataset *dataset) {
    if (dataset->storage) {
        arena_free(&dataset->storage->kept);
        arena_free(&dataset->storage->features);
        arena_free(&dataset->storage->remedies);
        archive_free(&dataset->storage->notes);
    }
    free(dataset->storage);
    *dataset = (Dataset){0};
}
