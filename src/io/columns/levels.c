#include "io/columns/levels.h"

#include <stdlib.h>
#include <strings.h>

#include "base/vector.h"
#include "io/columns/known_levels.h"
#include "io/columns/objections.h"
#include "io/columns/shared_texts.h"
#include "io/reader/problems.h"
#include "io/text/label.h"

double levels_add(Reader *reader, Levels *levels, Location place, Field cell, bool is_text) {
    Dictionary *spellings = &levels->spellings;
    if (spellings->count > MAX_LEVELS && !reader->options->schema)
        return 0;
    levels->too_long |= field_length(cell) > MAX_LABEL_BYTES;
    int64_t number = dictionary_add(spellings, &reader->scratch, cell.begin,
                                    min_count(field_length(cell), MAX_LABEL_BYTES));
    if (number < 0)
        return 0;
    Word *word = &spellings->words[number];
    if (word->origin.line == 0)
        word->origin = place;
    word->is_text = is_text;
    return (double)number;
}

bool levels_are_truths(TextList levels) {
    return levels.count == 2 && strcasecmp(levels.items[0], "false") == 0 &&
           strcasecmp(levels.items[1], "true") == 0;
}

// Declared levels keep their order. Of others, numbers come first, by value; then text, by code
// point.
static int compare_levels(const void *first, const void *second) {
    const Level *a = first;
    const Level *b = second;
    if (a->declared != b->declared)
        return a->declared < b->declared ? -1 : 1;
    if (isnan(a->value) != isnan(b->value))
        return isnan(a->value) ? 1 : -1;
    return a->value < b->value ? -1 : a->value > b->value ? 1 : strcmp(a->text, b->text);
}

// Leaves the shared numbers in the cells. A level that only dropped rows had is no level.
static vadmm_status sort_levels(TextColumn *column) {
    Reader *reader = column->reader;
    int64_t *numbers = ARENA_NEW(&column->arena, int64_t, column->spellings->count);
    int64_t *uses = ARENA_NEW(&column->arena, int64_t, column->shared.count);
    column->levels = ARENA_NEW(&column->arena, Level, column->shared.count);
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    int64_t declared = 0; // they lead every rank's spellings, and so the shared ones too
    for (int64_t i = 0; i < column->spellings->count; i++) {
        numbers[i] = text_column_number(column, i);
        if (i < reader->block.levels[column->slot]->declared)
            declared = max_count(declared, numbers[i] + 1);
    }
    text_column_renumber(column, numbers);
    for (int64_t row = 0; row < reader->block.rows; row++)
        if (!isnan(*text_column_cell(column, row)))
            uses[(int64_t)*text_column_cell(column, row)]++;
    team_sum_counts(reader->team, uses, column->shared.count);
    for (int64_t i = 0; i < column->shared.count; i++) {
        const Word *word = &column->shared.words[i];
        Level level = {word->text, NAN, i, uses[i], i < declared ? i : INT64_MAX};
        cell_read((Field){word->text, word->text + word->length, false, false}, PLAIN_NOTATION,
                  &level.value);
        column->rows += uses[i];
        if (uses[i] > 0 || i < declared)
            column->levels[column->count++] = level;
    }
    qsort(column->levels, (size_t)column->count, sizeof *column->levels, compare_levels);
    return VADMM_OK;
}

static bool has_gaps(const TextColumn *column) {
    bool found = false;
    for (int64_t row = 0; row < column->reader->block.rows && !found; row++)
        found = isnan(*text_column_cell(column, row));
    return team_any(column->reader->team, found);
}

static vadmm_status keep_levels(TextColumn *column) {
    Reader *reader = column->reader;
    const char *name = slot_name(&reader->slots, column->slot);
    const char **texts = ARENA_NEW(reader->kept, const char *, column->count + 1);
    int64_t *positions = ARENA_NEW(&reader->scratch, int64_t, column->shared.count);
    TRY(reader_check_memory(reader, texts && positions));
    for (int64_t i = 0; i < column->count; i++) {
        texts[i] = arena_copy_text(reader->kept, column->levels[i].text);
        positions[column->levels[i].number] = i;
    }
    text_column_renumber(column, positions);
    bool gaps_are_a_level = !text_column_is_target(column) &&
                            reader_missing_rule(reader) == MISSING_IMPUTE && has_gaps(column);
    texts[column->count] = "";
    Levels *levels = reader->block.levels[column->slot];
    levels->sorted = (TextList){texts, column->count + gaps_are_a_level};
    levels->distinct = column->shared.count;
    if (team_any(reader->team, column->converted) && name)
        reader_note(reader, "column '%s' is not UTF-8; read as Windows-1252 (see --encoding)",
                    excerpt_of_text(name).text);
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status find_levels(TextColumn *column) {
    Reader *reader = column->reader;
    const Levels *levels = reader->block.levels[column->slot];
    TRY(share_texts(reader->team, column->labels, MAX_LEVELS, &column->arena, &column->shared,
                    reader->error));
    if (team_any(reader->team, levels->too_long || levels->spellings.count > MAX_LEVELS) ||
        column->shared.count > MAX_LEVELS)
        return objections_free_text(column);
    TRY(sort_levels(column));
    TRY(objections_check(column));
    return keep_levels(column);
}

static vadmm_status number_column(TextColumn *column) {
    const Schema *schema = column->reader->options->schema;
    column->labels = labels_of_words(column->spellings, &column->arena, &column->converted);
    if (!schema)
        return find_levels(column);
    TextList known = text_column_is_target(column) ? schema->target_levels
                                                   : schema->columns[column->slot].levels;
    column->reader->block.levels[column->slot]->sorted = known;
    return known_levels_apply(column, known);
}

vadmm_status levels_number(Reader *reader) {
    int64_t slots = reader->slots.features + reader->slots.has_target;
    for (int64_t slot = 0; reader->block.levels && slot < slots; slot++) {
        if (!reader->block.levels[slot] || slot_is_refused(&reader->slots, slot))
            continue;
        TextColumn column = {reader, slot, .spellings = &reader->block.levels[slot]->spellings};
        vadmm_status status = number_column(&column);
        arena_free(&column.arena);
        TRY(status);
    }
    return VADMM_OK;
}
