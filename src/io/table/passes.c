#include "io/table/passes.h"

#include <string.h>

#include "io/columns/levels.h"
#include "io/columns/selection.h"
#include "io/reader/memory.h"
#include "io/table/pieces.h"
#include "io/table/review.h"
#include "io/text/amount.h"

// Each guess is corrected once or twice; this bounds any that would not settle.
enum { MOST_PASSES = 8 };

static int64_t slot_count(const Table *table) {
    return table->reader->slots.features + EXTRA_SLOTS;
}

static bool may_hold_text(const Reader *reader, int64_t slot) {
    return !reader->options->schema && slot <= target_slot(&reader->slots);
}

// Returns the first file that has columns in `first`.
static vadmm_status detect_layouts(Table *table, const TableSyntax *syntax, const Layout **first) {
    Reader *reader = table->reader;
    table->layouts = ARENA_NEW(&reader->scratch, Layout, reader->source_count);
    TRY(arena_status(&reader->scratch, reader->error));
    for (int64_t file = 0; file < reader->source_count; file++) {
        Layout *layout = &table->layouts[file];
        TRY(syntax->detect_layout(reader, file, layout));
        if (layout->heading.width == 0)
            continue;
        TRY(*first ? select_like_first(reader, &(*first)->heading, (*first)->slot_of,
                                       &layout->heading, &layout->slot_of)
                   : select_columns(reader, &layout->heading, &layout->slot_of));
        *first = *first ? *first : layout;
    }
    return *first ? VADMM_OK : reader_no_rows(reader);
}

// Declared levels make a feature categorical even if they are numbers. A target goes by its values.
static const Dictionary *declared_levels(const Table *table, int64_t slot) {
    const Reader *reader = table->reader;
    const Layout *layout = &table->layouts[0];
    if (!layout->declared || reader->options->schema || slot >= reader->slots.features)
        return NULL;
    const Dictionary *levels = &layout->declared[reader->slots.positions[slot] - 1];
    return levels->count > 0 ? levels : NULL;
}

static vadmm_status prepare(Table *table, const TableSyntax *syntax) {
    Reader *reader = table->reader;
    Arena *arena = &reader->scratch;
    const Layout *first = NULL;
    TRY(detect_layouts(table, syntax, &first));
    int64_t slots = slot_count(table);
    table->holds_text = ARENA_NEW(arena, bool, slots);
    table->takes_amounts = ARENA_NEW(arena, bool, slots);
    table->slots = ARENA_NEW(arena, SlotTally, slots);
    table->strays = ARENA_NEW(arena, Dictionary *, slots);
    table->files = ARENA_NEW(arena, FileTally, reader->source_count);
    reader->block.levels = ARENA_NEW(arena, Levels *, slots);
    reader->block.first_gaps = ARENA_NEW(arena, Location, slots);
    TRY(arena_status(arena, reader->error));
    for (int64_t slot = 0; slot < slots; slot++) {
        int32_t position = reader->slots.positions[slot];
        reader->slots.categorical[slot] |= declared_levels(table, slot) != NULL;
        table->takes_amounts[slot] = true;
        table->holds_text[slot] =
            reader->slots.categorical[slot] || slot_holds_labels(&reader->slots, slot) ||
            (position > 0 && may_hold_text(reader, slot) && first->seems_text[position - 1]);
    }
    return VADMM_OK;
}

static Levels *start_levels(Table *table, int64_t slot) {
    Levels *levels = ARENA_NEW(&table->reader->scratch, Levels, 1);
    const Dictionary *declared = declared_levels(table, slot);
    for (int64_t i = 0; levels && declared && i < declared->count; i++) {
        const Word *word = &declared->words[i];
        levels_add(table->reader, levels, word->origin,
                   (Field){.begin = word->text, .end = word->text + word->length}, true);
        levels->declared = levels->spellings.count;
    }
    return levels;
}

static vadmm_status start_pass(Table *table) {
    Reader *reader = table->reader;
    *reader->error = (Error){0};
    reader->fault = table->first_grouped = table->first_total = (Location){0};
    reader->block.rows = 0;
    memset(table->files, 0, (size_t)reader->source_count * sizeof *table->files);
    for (int64_t slot = 0; slot < slot_count(table); slot++) {
        table->slots[slot] = (SlotTally){0};
        table->strays[slot] = NULL;
        bool has_levels = table->holds_text[slot] && !slot_holds_labels(&reader->slots, slot);
        reader->block.levels[slot] = has_levels ? start_levels(table, slot) : NULL;
    }
    partition_rewind(&table->part);
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status run_pass(Table *table, const TableSyntax *syntax) {
    const int64_t word = sizeof(int64_t);
    Reader *reader = table->reader;
    TRY(start_pass(table));
    table_parse_pieces(table, syntax->parse_record);
    team_sum_counts(reader->team, (int64_t *)table->slots,
                    slot_count(table) * (int64_t)sizeof(SlotTally) / word);
    team_sum_counts(reader->team, (int64_t *)table->files,
                    reader->source_count * (int64_t)sizeof(FileTally) / word);
    for (int64_t file = 0; file < reader->source_count; file++)
        reader->sources[file].rows = table->files[file].rows;
    return VADMM_OK;
}

// Amounts are numbers only if all have one mark: that of the fit, where there is a model.
static bool amounts_disagree(const Table *table, int64_t slot) {
    const Reader *reader = table->reader;
    const Schema *schema = reader->options->schema;
    int mark = table_common_mark(table, slot);
    if (table->slots[slot].amounts == 0)
        return false;
    if (!schema || slot > target_slot(&reader->slots))
        return mark == NO_MARK || table_plain_numbers(table, slot) > 0;
    const char *fitted = schema_mark(schema, reader->reads_targets ? schema->column_count : slot);
    return mark == NO_MARK || mark != amount_mark_named(fitted);
}

// True if the pass showed a guess to be wrong.
static bool correct_guesses(Table *table) {
    Reader *reader = table->reader;
    bool corrected = false;
    for (int64_t file = 0; file < reader->source_count; file++)
        if (table->files[file].commas > 0) {
            table->layouts[file].notation.point = ',';
            table->layouts[file].point_assumed = false;
            corrected = true;
        }
    if (corrected)
        return true;
    for (int64_t slot = 0; slot < slot_count(table); slot++) {
        if (amounts_disagree(table, slot)) {
            table->takes_amounts[slot] = false;
            corrected = true;
        } else if (may_hold_text(reader, slot) && !reader->slots.categorical[slot]) {
            bool text = table_is_mostly_text(table, slot) && !table_decimal_helps(table, slot);
            corrected |= text != table->holds_text[slot];
            table->holds_text[slot] = text;
        }
    }
    return corrected;
}

static void keep_notation(const Table *table) {
    Reader *reader = table->reader;
    const Layout *layout = &table->layouts[0];
    bool shown = !layout->point_assumed || table->files[0].points > 0;
    if (reader->choices.point || (reader->sources[0].separator == ';' && shown)) {
        reader->slots.separator = reader->sources[0].separator;
        reader->slots.point = layout->notation.point;
    }
}

vadmm_status table_read_as(Reader *reader, const TableSyntax *syntax) {
    Table table = {.reader = reader};
    TRY(reader_agree(reader, prepare(&table, syntax)));
    RecordCost cost = {.row_bytes = (double)(reader->slots.features + 1) * sizeof(double)};
    TRY(partition_find(reader, cost, &table.part));
    TRY(block_allocate_dense(reader, partition_records(&table.part), reader->slots.features));
    int passes = 0;
    do
        TRY(run_pass(&table, syntax));
    while (++passes < MOST_PASSES && correct_guesses(&table));
    TRY(reader_agree(reader, VADMM_OK));
    keep_notation(&table);
    return reader_total_rows(reader) > 0 ? table_review(&table) : reader_no_rows(reader);
}
