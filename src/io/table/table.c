// Reads delimited text. The sample suggests which columns hold text and which decimal mark is used;
// a pass over all rows then confirms it, or corrects it for another pass.
#include "io/table/table.h"

#include <string.h>

#include "io/columns/selection.h"
#include "io/reader/memory.h"
#include "io/table/parse.h"

static int64_t slot_count(const Table *table) {
    return table->reader->slots.features + EXTRA_SLOTS;
}

static bool may_hold_text(const Reader *reader, int64_t slot) {
    const ReadOptions *options = reader->options;
    const Slots *slots = &reader->slots;
    return !options->schema &&
           (slot < slots->features || (slot == target_slot(slots) && options->class_target));
}

// Returns the first file that has columns in `first`.
static vadmm_status detect_layouts(Table *table, const Layout **first) {
    Reader *reader = table->reader;
    table->layouts = ARENA_NEW(&reader->scratch, Layout, reader->source_count);
    TRY(arena_status(&reader->scratch, reader->error));
    for (int64_t file = 0; file < reader->source_count; file++) {
        Layout *layout = &table->layouts[file];
        TRY(layout_detect(reader, file, layout));
        if (layout->heading.width == 0)
            continue;
        TRY(*first ? select_like_first(reader, &(*first)->heading, (*first)->slot_of,
                                       &layout->heading, &layout->slot_of)
                   : select_columns(reader, &layout->heading, &layout->slot_of));
        *first = *first ? *first : layout;
    }
    return *first ? VADMM_OK : reader_no_rows(reader);
}

static vadmm_status prepare(Table *table) {
    Reader *reader = table->reader;
    const Layout *first = NULL;
    TRY(detect_layouts(table, &first));
    int64_t slots = slot_count(table);
    table->holds_text =
        arena_copy(&reader->scratch, reader->slots.categorical, slots, sizeof(bool));
    reader->block.levels = ARENA_NEW(&reader->scratch, Levels *, slots);
    table->first_word = ARENA_NEW(&reader->scratch, BadCell *, slots);
    // One array, for one sum over the ranks.
    table->words = ARENA_NEW(&reader->scratch, int64_t, 2 * (slots + reader->source_count));
    TRY(arena_status(&reader->scratch, reader->error));
    table->gaps = table->words + slots;
    table->rows = table->gaps + slots;
    table->commas = table->rows + reader->source_count;
    for (int64_t column = 0; column < first->heading.width; column++) {
        int32_t slot = first->slot_of[column];
        if (slot != NO_SLOT && may_hold_text(reader, slot))
            table->holds_text[slot] |= first->seems_text[column];
    }
    return VADMM_OK;
}

static vadmm_status run_pass(Table *table) {
    Reader *reader = table->reader;
    int64_t counters = 2 * (slot_count(table) + reader->source_count);
    *reader->error = (Error){0};
    reader->fault = (Location){0};
    memset(table->words, 0, (size_t)counters * sizeof *table->words);
    for (int64_t slot = 0; slot < slot_count(table); slot++) {
        table->first_word[slot] = NULL;
        reader->block.levels[slot] =
            table->holds_text[slot] ? ARENA_NEW(&reader->scratch, Levels, 1) : NULL;
    }
    TRY(reader_agree(reader, VADMM_OK));
    table_parse(table);
    team_sum_counts(reader->team, table->words, counters);
    for (int64_t file = 0; file < reader->source_count; file++)
        reader->sources[file].rows = table->rows[file];
    return VADMM_OK;
}

static bool is_mostly_text(const Table *table, int64_t slot) {
    return 2 * table->words[slot] > reader_total_rows(table->reader) - table->gaps[slot];
}

// True if the pass showed a guess to be wrong.
static bool correct_guesses(Table *table) {
    Reader *reader = table->reader;
    bool corrected = false;
    for (int64_t file = 0; file < reader->source_count; file++)
        if (table->commas[file] > 0) {
            table->layouts[file].notation.point = ',';
            table->layouts[file].point_assumed = false;
            corrected = true;
        }
    for (int64_t slot = 0; slot < slot_count(table); slot++) {
        if (!may_hold_text(reader, slot) || reader->slots.categorical[slot])
            continue;
        bool wrong = table->holds_text[slot]
                         ? table->words[slot] == 0
                         : table->words[slot] > 0 && is_mostly_text(table, slot);
        table->holds_text[slot] ^= wrong;
        corrected |= wrong;
    }
    return corrected;
}

static const char *bad_cell_remedy(const Table *table, int64_t slot, const BadCell *bad) {
    const Reader *reader = table->reader;
    const Heading *heading = &table->layouts[bad->place.file].heading;
    const char *text = bad->excerpt.text;
    const char *name = heading_name(heading, bad->place.column - 1);
    if (strspn(text, "+-0123456789.,") == strlen(text) && strpbrk(text, ".,"))
        return "if a mark groups thousands, name the decimal one with --decimal point or "
               "--decimal comma";
    if (name && strcmp(name, text) == 0)
        return "the header is repeated here; remove it, and name each file on its own";
    if (slot == target_slot(&reader->slots) && !reader->options->schema &&
        is_mostly_text(table, slot))
        return "a target of text needs --loss logistic or hinge; --target picks another column";
    if (bad->place.line <= heading->line + 1 && !is_mostly_text(table, slot))
        return "correct the cell, remove a row of units, pass over a title with --skip-lines, or "
               "use --categorical or --ignore on the column";
    return may_hold_text(reader, slot)
               ? "correct the cell, or use --categorical or --ignore on the column"
               : "correct the cell";
}

static void report_columns(Table *table) {
    Reader *reader = table->reader;
    for (int64_t slot = 0; slot < slot_count(table); slot++) {
        const BadCell *bad = table->first_word[slot];
        if (!bad || reader->slots.categorical[slot] ||
            (table->holds_text[slot] && is_mostly_text(table, slot)))
            continue;
        const Heading *heading = &table->layouts[bad->place.file].heading;
        reader_fault(reader, bad->place, heading_name(heading, bad->place.column - 1),
                     "'%s' is not a number%s; %s", bad->excerpt.text,
                     is_mostly_text(table, slot) ? "" : ", as most of the column is",
                     bad_cell_remedy(table, slot, bad));
    }
}

static vadmm_status check_empty_columns(const Table *table) {
    Reader *reader = table->reader;
    int64_t rows = reader_total_rows(reader);
    for (int64_t slot = 0; slot < slot_count(table) && !reader->options->schema; slot++)
        if (rows > 0 && table->gaps[slot] == rows && reader->slots.names[slot])
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s: the column '%s' has no values; leave it out with --ignore",
                        reader->sources[0].path, excerpt_of_text(reader->slots.names[slot]).text);
    return VADMM_OK;
}

vadmm_status table_read(Reader *reader) {
    Table table = {.reader = reader};
    TRY(reader_agree(reader, prepare(&table)));
    TRY(partition_find(reader, NULL, &table.part));
    TRY(block_allocate_dense(reader, table.part.to.rows - table.part.from.rows,
                             reader->slots.features));
    do
        TRY(run_pass(&table));
    while (correct_guesses(&table));
    report_columns(&table);
    TRY(reader_agree(reader, VADMM_OK));
    for (int64_t file = 0; file < reader->source_count; file++)
        if (table.layouts[file].notation.point == ',' && !reader->choices.point)
            reader_note(reader, "%s: numbers have a decimal comma (see --decimal)",
                        reader->sources[file].path);
    return check_empty_columns(&table);
}
