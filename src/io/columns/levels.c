#include "io/columns/levels.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/vector.h"
#include "io/columns/shared_texts.h"
#include "io/reader/problems.h"
#include "io/text/label.h"

// Below these counts, a column in which every cell, or every other, differs may still be a
// category.
enum { FEWEST_ALL_DIFFERENT = 6, FEWEST_HALF_DIFFERENT = 20, MOST_LABELS_WITH_UNITS = 10 };

typedef struct {
    const char *text;
    double value; // NaN unless the text is a number
    int64_t number, uses;
    int64_t declared; // its place in the header's list, or INT64_MAX
} Level;

typedef struct {
    Reader *reader;
    int64_t slot;
    const Dictionary *spellings;
    TextList labels; // of each spelling
    bool converted;  // some were Windows-1252
    Arena arena;
    Dictionary shared;
    Level *levels; // those in use, sorted
    int64_t count, rows;
} Column;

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

static bool is_target(const Column *column) {
    return column->slot == target_slot(&column->reader->slots);
}

static double *cell_at(const Column *column, int64_t row) {
    Block *block = &column->reader->block;
    return column->slot < block->columns ? &block->values[row * block->columns + column->slot]
                                         : &block->target[row];
}

static int64_t shared_number(const Column *column, int64_t spelling) {
    const char *label = column->labels.items[spelling];
    return dictionary_find(&column->shared, label, (int64_t)strlen(label));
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

// Gives each cell the new number of its present one.
static void renumber_cells(const Column *column, const int64_t *new_number) {
    for (int64_t row = 0; row < column->reader->block.rows; row++) {
        double *cell = cell_at(column, row);
        *cell = isnan(*cell) ? *cell : (double)new_number[(int64_t)*cell];
    }
}

// Leaves the shared numbers in the cells. A level that only dropped rows had is no level.
static vadmm_status sort_levels(Column *column) {
    Reader *reader = column->reader;
    int64_t *numbers = ARENA_NEW(&column->arena, int64_t, column->spellings->count);
    int64_t *uses = ARENA_NEW(&column->arena, int64_t, column->shared.count);
    column->levels = ARENA_NEW(&column->arena, Level, column->shared.count);
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    int64_t declared = 0; // they lead every rank's spellings, and so the shared ones too
    for (int64_t i = 0; i < column->spellings->count; i++) {
        numbers[i] = shared_number(column, i);
        if (i < reader->block.levels[column->slot]->declared)
            declared = max_count(declared, numbers[i] + 1);
    }
    renumber_cells(column, numbers);
    for (int64_t row = 0; row < reader->block.rows; row++)
        if (!isnan(*cell_at(column, row)))
            uses[(int64_t)*cell_at(column, row)]++;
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

// What is wrong with a column of text.
typedef struct {
    const char *cause; // NULL if nothing is
    const char *advice;
    Remedy remedy;
    const Level *level; // to blame, or NULL for the column's first cell
} Objection;

static vadmm_status object(Column *column, Objection objection) {
    Reader *reader = column->reader;
    for (int64_t i = 0; i < column->spellings->count; i++)
        if (!objection.level || shared_number(column, i) == objection.level->number)
            reader_fault(reader, column->spellings->words[i].origin,
                         slot_name(&reader->slots, column->slot), "'%s': %s",
                         excerpt_of_text(column->labels.items[i]).text, objection.cause);
    return problems_agree(reader, column->slot, objection.remedy, objection.advice);
}

static Objection judge_content(const Column *column) {
    static const char ADVICE[] =
        "leave it out with --ignore, or make each a level with --categorical";
    int64_t dates = 0;
    int64_t quantities = 0;
    int64_t measurements = 0;
    for (int64_t i = 0; i < column->count; i++) {
        bool measured = false;
        dates += looks_like_date(column->levels[i].text);
        quantities += looks_like_quantity(column->levels[i].text, &measured);
        measurements += measured;
    }
    // A few values that each recur serve as levels, whatever they look like.
    bool few = column->count <= MOST_LABELS_WITH_UNITS && 2 * column->count <= column->rows;
    Remedy remedy = few ? REMEDY_CATEGORICAL : REMEDY_IGNORE;
    if (2 * dates > column->count)
        return (Objection){"the column holds dates or times", ADVICE, .remedy = remedy};
    if (2 * measurements > column->count ||
        (2 * quantities > column->count && column->count > MOST_LABELS_WITH_UNITS))
        return (Objection){"the column holds numbers with units or marks",
                           "remove those, or use --ignore or --categorical on the column",
                           .remedy = remedy};
    if ((column->count == column->rows && column->count >= FEWEST_ALL_DIFFERENT) ||
        (2 * column->count > column->rows && column->count >= FEWEST_HALF_DIFFERENT))
        return (Objection){"most cells of the column differ, as identifiers do", ADVICE,
                           .remedy = REMEDY_IGNORE};
    return (Objection){0};
}

// "Male" beside "male" is a slip more often than two categories. Single letters are codes.
static Objection judge_spelling(Column *column) {
    Dictionary folded = {0};
    int64_t *first = ARENA_NEW(&column->arena, int64_t, column->count);
    for (int64_t i = 0; first && i < column->count; i++) {
        char text[LABEL_SIZE];
        label_fold(column->levels[i].text, " \t\n", text);
        int64_t length = (int64_t)strlen(text);
        length -= length > 1 && text[length - 1] == '.';
        int64_t known = folded.count;
        int64_t word = dictionary_add(&folded, &column->arena, text, length);
        if (word == known)
            first[word] = i;
        if (word == known || word < 0 || (length <= 1 && column->count > 4))
            continue;
        const Level *twin = &column->levels[first[word]];
        return (Objection){"another level differs from this only in case, spaces or a full stop",
                           "spell them alike, or keep them apart with --categorical",
                           column->reader->reads_targets ? REMEDY_CORRECTION : REMEDY_CATEGORICAL,
                           column->levels[i].uses < twin->uses ? &column->levels[i] : twin};
    }
    return (Objection){0};
}

// A target that cannot be one stays as a feature if it can, and another column takes its place.
static Objection judge_target(Column *column, Objection as_feature) {
    Reader *reader = column->reader;
    bool classifies = reader->options->class_target;
    if (column->count == 2 && !classifies) {
        reader->problems->logistic = true;
        return (Objection){"the target is text",
                           "it needs --loss logistic or hinge; --target picks another column",
                           .remedy = REMEDY_OTHER};
    }
    if (column->count <= 2 && classifies)
        return (Objection){0};
    const Level *rarest = column->levels;
    for (int64_t i = 1; i < column->count; i++)
        rarest = column->levels[i].uses < rarest->uses ? &column->levels[i] : rarest;
    bool replaceable = !reader->options->target && !reader->reads_targets;
    reader->problems->needs_target = true;
    return (Objection){classifies ? "this is the rarest of more than two classes in the target"
                                  : "the target is text, and not of two classes",
                       "a fit takes numbers or two classes, and --target picks another column",
                       replaceable && as_feature.cause ? as_feature.remedy : REMEDY_OTHER,
                       classifies ? rarest : NULL};
}

static vadmm_status check_levels(Column *column) {
    Reader *reader = column->reader;
    Objection objection = {0};
    Objection twins = {0};
    if (!reader->slots.categorical[column->slot]) {
        twins = judge_spelling(column);
        objection = judge_content(column);
        objection = objection.cause ? objection : twins;
    }
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    if (is_target(column) && !(twins.cause && column->count == 2 && reader->options->class_target))
        objection = judge_target(column, objection);
    else if (is_target(column))
        objection = twins;
    return objection.cause && column->count > 0 ? object(column, objection) : VADMM_OK;
}

static bool has_gaps(const Column *column) {
    bool found = false;
    for (int64_t row = 0; row < column->reader->block.rows && !found; row++)
        found = isnan(*cell_at(column, row));
    return team_any(column->reader->team, found);
}

static vadmm_status keep_levels(Column *column) {
    Reader *reader = column->reader;
    const char *name = slot_name(&reader->slots, column->slot);
    const char **texts = ARENA_NEW(reader->kept, const char *, column->count + 1);
    int64_t *positions = ARENA_NEW(&reader->scratch, int64_t, column->shared.count);
    TRY(reader_check_memory(reader, texts && positions));
    for (int64_t i = 0; i < column->count; i++) {
        texts[i] = arena_copy_text(reader->kept, column->levels[i].text);
        positions[column->levels[i].number] = i;
    }
    renumber_cells(column, positions);
    bool gaps_are_a_level =
        !is_target(column) && reader_missing_rule(reader) == MISSING_IMPUTE && has_gaps(column);
    texts[column->count] = "";
    Levels *levels = reader->block.levels[column->slot];
    levels->sorted = (TextList){texts, column->count + gaps_are_a_level};
    levels->distinct = column->shared.count;
    if (team_any(reader->team, column->converted) && name)
        reader_note(reader, "column '%s' is not UTF-8; read as Windows-1252 (see --encoding)",
                    excerpt_of_text(name).text);
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status refuse_free_text(Column *column) {
    Reader *reader = column->reader;
    char cause[ERROR_MESSAGE_SIZE];
    snprintf(cause, sizeof cause,
             "the column holds identifiers, dates or free text, beyond the limit of %d categories "
             "of %d bytes",
             MAX_LEVELS, MAX_LABEL_BYTES);
    bool chosen = is_target(column) && (reader->options->target || reader->reads_targets);
    bool named = reader->slots.categorical[column->slot] && reader->format == FORMAT_TABLE;
    reader->problems->needs_target |= is_target(column);
    return object(column,
                  (Objection){cause, "leave it out with --ignore",
                              .remedy = chosen || named ? REMEDY_CORRECTION : REMEDY_IGNORE});
}

static vadmm_status find_levels(Column *column) {
    Reader *reader = column->reader;
    const Levels *levels = reader->block.levels[column->slot];
    TRY(share_texts(reader->team, column->labels, MAX_LEVELS, &column->arena, &column->shared,
                    reader->error));
    if (team_any(reader->team, levels->too_long || levels->spellings.count > MAX_LEVELS) ||
        column->shared.count > MAX_LEVELS)
        return refuse_free_text(column);
    TRY(sort_levels(column));
    TRY(check_levels(column));
    return keep_levels(column);
}

static UnseenRule unseen_rule(const ReadOptions *options) {
    return options->unseen ? options->unseen : options->automatic ? UNSEEN_BASELINE : UNSEEN_ERROR;
}

// Gives each cell its level in the model, and returns how many rows on all ranks have none.
static int64_t apply_numbers(Column *column, const int64_t *numbers) {
    Reader *reader = column->reader;
    bool as_missing = is_target(column) || unseen_rule(reader->options) == UNSEEN_MISSING;
    int64_t unseen = 0;
    renumber_cells(column, numbers);
    for (int64_t row = 0; row < reader->block.rows; row++) {
        double *cell = cell_at(column, row);
        unseen += *cell == NO_LEVEL;
        *cell = *cell == NO_LEVEL && as_missing ? NAN : *cell;
    }
    reader->block.has_gaps |= unseen > 0 && as_missing;
    team_sum_counts(reader->team, &unseen, 1);
    return unseen;
}

static vadmm_status apply_model_levels(Column *column, TextList known) {
    Reader *reader = column->reader;
    int64_t *numbers = ARENA_NEW(&column->arena, int64_t, column->spellings->count);
    for (int64_t i = 0; i < known.count; i++)
        dictionary_add(&column->shared, &column->arena, known.items[i],
                       (int64_t)strlen(known.items[i]));
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    for (int64_t i = 0; i < column->spellings->count; i++)
        numbers[i] = shared_number(column, i);
    reader->block.levels[column->slot]->sorted = known;
    long long unseen = apply_numbers(column, numbers);
    const char *name = slot_name(&reader->slots, column->slot);
    UnseenRule rule = unseen_rule(reader->options);
    if (unseen > 0 && rule != UNSEEN_ERROR)
        reader_note(reader, "column '%s' has a level that the model has not seen in %lld row%s, %s",
                    excerpt_of_text(name ? name : problems_column(reader, column->slot)).text,
                    unseen, plural_ending(unseen),
                    is_target(column)        ? "which the score leaves out"
                    : rule == UNSEEN_MISSING ? "taken as missing"
                                             : "where it sets no indicator");
    if (unseen == 0 || rule != UNSEEN_ERROR)
        return VADMM_OK;
    for (int64_t i = 0; i < column->spellings->count; i++)
        if (numbers[i] == NO_LEVEL)
            reader_fault(reader, column->spellings->words[i].origin, name,
                         "the category '%s' is unseen: the model knows only %lld others, such as "
                         "'%s', and %lld row%s none of them",
                         excerpt_of_text(column->labels.items[i]).text, (long long)known.count,
                         excerpt_of_text(known.items[0]).text, unseen,
                         unseen == 1 ? " has" : "s have");
    reader->problems->unseen = true;
    return problems_agree(reader, column->slot, REMEDY_OTHER,
                          "correct it, or use --unseen baseline or --unseen missing");
}

static vadmm_status number_column(Column *column) {
    const Schema *schema = column->reader->options->schema;
    column->labels = labels_of_words(column->spellings, &column->arena, &column->converted);
    if (!schema)
        return find_levels(column);
    return apply_model_levels(column, is_target(column) ? schema->target_levels
                                                        : schema->columns[column->slot].levels);
}

vadmm_status levels_number(Reader *reader) {
    int64_t slots = reader->slots.features + reader->slots.has_target;
    for (int64_t slot = 0; reader->block.levels && slot < slots; slot++) {
        if (!reader->block.levels[slot] || slot_is_refused(&reader->slots, slot))
            continue;
        Column column = {reader, slot, .spellings = &reader->block.levels[slot]->spellings};
        vadmm_status status = number_column(&column);
        arena_free(&column.arena);
        TRY(status);
    }
    return VADMM_OK;
}
