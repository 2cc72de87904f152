#include "io/columns/levels.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/vector.h"
#include "io/text/label.h"

// Below these counts, a column in which every cell, or every other, differs may still be a
// category.
enum { FEWEST_ALL_DIFFERENT = 6, FEWEST_HALF_DIFFERENT = 20, MOST_LABELS_WITH_UNITS = 10 };

typedef struct {
    const char *text;
    double value; // NaN unless the text is a number
    int64_t number, uses;
} Level;

typedef struct {
    Reader *reader;
    int64_t slot;
    const Dictionary *spellings;
    const char **labels; // of each spelling
    bool converted;      // some were Windows-1252
    Arena arena;
    Dictionary shared;
    Level *levels; // those in use, sorted
    int64_t count, rows;
} Column;

static double *cell_at(const Column *column, int64_t row) {
    Block *block = &column->reader->block;
    return column->slot < block->columns ? &block->values[row * block->columns + column->slot]
                                         : &block->target[row];
}

static int64_t shared_number(const Column *column, int64_t spelling) {
    const char *label = column->labels[spelling];
    return dictionary_find(&column->shared, label, (int64_t)strlen(label));
}

static const char *name_of(const Column *column) {
    return column->reader->slots.named ? column->reader->slots.names[column->slot] : NULL;
}

// pandas writes 3 as 3.0 once a column has a gap.
static void drop_zero_fraction(char *label) {
    char *point = label + (*label == '-');
    size_t digits = strspn(point, "0123456789");
    point += digits;
    if (digits > 0 && *point == '.' && point[1 + strspn(point + 1, "0")] == '\0')
        *point = '\0';
}

static vadmm_status make_labels(Column *column) {
    column->labels = ARENA_NEW(&column->arena, const char *, column->spellings->count);
    for (int64_t i = 0; column->labels && i < column->spellings->count; i++) {
        const Word *word = &column->spellings->words[i];
        char label[LABEL_SIZE];
        column->converted |=
            label_from_field((Field){word->text, word->text + word->length, .quoted = true}, label);
        drop_zero_fraction(label);
        column->labels[i] = arena_copy_text(&column->arena, label);
    }
    return team_check_memory(column->reader->team, &column->arena, column->reader->error);
}

// Packs the labels that are not yet shared, or with NULL only counts their bytes.
static int64_t pack_new_labels(const Column *column, char *packed) {
    int64_t bytes = 0;
    for (int64_t i = 0; i < column->spellings->count; i++) {
        size_t size = shared_number(column, i) < 0 ? strlen(column->labels[i]) + 1 : 0;
        if (packed)
            memcpy(packed + bytes, column->labels[i], size);
        bytes += (int64_t)size;
    }
    return bytes;
}

// In each round the lowest rank that has new labels sends them. Two or three rounds are usual.
static vadmm_status share_labels(Column *column) {
    Team *team = column->reader->team;
    while (column->shared.count <= MAX_LEVELS) {
        int64_t bytes = pack_new_labels(column, NULL);
        int sender = team->size - (int)team_largest(team, bytes > 0 ? team->size - team->rank : 0);
        if (sender == team->size)
            break;
        team_broadcast(team, &bytes, sizeof bytes, sender);
        char *packed = ARENA_NEW(&column->arena, char, bytes);
        TRY(team_check_memory(team, &column->arena, column->reader->error));
        if (team->rank == sender)
            pack_new_labels(column, packed);
        team_broadcast(team, packed, bytes, sender);
        for (const char *label = packed; label < packed + bytes; label += strlen(label) + 1)
            dictionary_add(&column->shared, &column->arena, label, (int64_t)strlen(label));
        TRY(team_check_memory(team, &column->arena, column->reader->error));
    }
    return VADMM_OK;
}

// Numbers come first, by value; then text, by code point.
static int compare_levels(const void *first, const void *second) {
    const Level *a = first;
    const Level *b = second;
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
    for (int64_t i = 0; i < column->spellings->count; i++)
        numbers[i] = shared_number(column, i);
    renumber_cells(column, numbers);
    for (int64_t row = 0; row < reader->block.rows; row++)
        if (!isnan(*cell_at(column, row)))
            uses[(int64_t)*cell_at(column, row)]++;
    team_sum_counts(reader->team, uses, column->shared.count);
    for (int64_t i = 0; i < column->shared.count; i++) {
        const Word *word = &column->shared.words[i];
        Level level = {.text = word->text, .number = i, .uses = uses[i]};
        cell_read((Field){word->text, word->text + word->length, false, false}, PLAIN_NOTATION,
                  &level.value);
        column->rows += uses[i];
        if (uses[i] > 0)
            column->levels[column->count++] = level;
    }
    qsort(column->levels, (size_t)column->count, sizeof *column->levels, compare_levels);
    return VADMM_OK;
}

// Collective. Blames the first cell of a level, or with -1 the first of the column.
static vadmm_status refuse(Column *column, int64_t level, const char *reason) {
    for (int64_t i = 0; i < column->spellings->count; i++)
        if (level < 0 || shared_number(column, i) == level)
            reader_fault(column->reader, column->spellings->words[i].origin, name_of(column),
                         "'%s': %s", excerpt_of_text(column->labels[i]).text, reason);
    return reader_agree(column->reader, VADMM_ERROR_INPUT);
}

static const char *reason_against(const Column *column) {
    int64_t dates = 0;
    int64_t quantities = 0;
    int64_t measurements = 0;
    for (int64_t i = 0; i < column->count; i++) {
        bool measured = false;
        dates += looks_like_date(column->levels[i].text);
        quantities += looks_like_quantity(column->levels[i].text, &measured);
        measurements += measured;
    }
    if (2 * dates > column->count)
        return "the column holds dates or times; leave it out with --ignore, or make each a level "
               "with --categorical";
    if (2 * measurements > column->count ||
        (2 * quantities > column->count && column->count > MOST_LABELS_WITH_UNITS))
        return "the column holds numbers with units or marks; remove those, name the decimal mark "
               "with --decimal, or use --categorical or --ignore on the column";
    if ((column->count == column->rows && column->count >= FEWEST_ALL_DIFFERENT) ||
        (2 * column->count > column->rows && column->count >= FEWEST_HALF_DIFFERENT))
        return "most cells of the column differ, as identifiers do; leave it out with --ignore, or "
               "make each a level with --categorical";
    return NULL;
}

// "Male" beside "male" is a slip more often than two categories. Single letters are codes.
static vadmm_status check_near_twins(Column *column) {
    Dictionary folded = {0};
    int64_t *first = ARENA_NEW(&column->arena, int64_t, column->count);
    const Level *rarer = NULL;
    for (int64_t i = 0; first && i < column->count && !rarer; i++) {
        char text[LABEL_SIZE];
        label_fold(column->levels[i].text, " \t\n", text);
        int64_t length = (int64_t)strlen(text);
        length -= length > 1 && text[length - 1] == '.';
        int64_t known = folded.count;
        int64_t word = dictionary_add(&folded, &column->arena, text, length);
        if (word == known)
            first[word] = i;
        else if (word >= 0 && (length > 1 || column->count <= 4))
            rarer = &column->levels[column->levels[i].uses < column->levels[first[word]].uses
                                        ? i
                                        : first[word]];
    }
    TRY(team_check_memory(column->reader->team, &column->arena, column->reader->error));
    return !rarer ? VADMM_OK
                  : refuse(column, rarer->number,
                           "another level differs from this only in case, spaces or a full stop; "
                           "spell them alike, or keep them apart with --categorical");
}

static vadmm_status check_levels(Column *column) {
    Reader *reader = column->reader;
    bool is_target = column->slot == target_slot(&reader->slots);
    if (!reader->slots.categorical[column->slot]) {
        const char *reason = is_target ? NULL : reason_against(column);
        TRY(reason ? refuse(column, -1, reason) : check_near_twins(column));
    }
    if (!is_target || column->count <= 2)
        return VADMM_OK;
    const Level *rarest = column->levels;
    for (int64_t i = 1; i < column->count; i++)
        rarest = column->levels[i].uses < rarest->uses ? &column->levels[i] : rarest;
    return refuse(column, rarest->number,
                  "this is the rarest of more than two classes in the target; a fit takes two, and "
                  "--target picks another column");
}

static vadmm_status keep_levels(Column *column) {
    Reader *reader = column->reader;
    const char **texts = ARENA_NEW(reader->kept, const char *, column->count);
    int64_t *positions = ARENA_NEW(&reader->scratch, int64_t, column->shared.count);
    TRY(reader_check_memory(reader, texts && positions));
    for (int64_t i = 0; i < column->count; i++) {
        texts[i] = arena_copy_text(reader->kept, column->levels[i].text);
        positions[column->levels[i].number] = i;
    }
    renumber_cells(column, positions);
    reader->block.levels[column->slot]->sorted = (TextList){texts, column->count};
    if (team_any(reader->team, column->converted) && name_of(column))
        reader_note(reader, "column '%s' is not UTF-8; read as Windows-1252 (see --encoding)",
                    excerpt_of_text(name_of(column)).text);
    return reader_agree(reader, VADMM_OK);
}

static vadmm_status check_limits(Column *column, bool too_many) {
    const Levels *levels = column->reader->block.levels[column->slot];
    too_many |= levels->spellings.count > MAX_LEVELS;
    if (!team_any(column->reader->team, too_many || levels->too_long))
        return VADMM_OK;
    char reason[ERROR_MESSAGE_SIZE];
    snprintf(reason, sizeof reason,
             "the column holds identifiers, dates or free text, beyond the limit of %d categories "
             "of %d bytes; leave it out with --ignore",
             MAX_LEVELS, MAX_LABEL_BYTES);
    return refuse(column, -1, reason);
}

static vadmm_status find_levels(Column *column) {
    TRY(share_labels(column));
    TRY(check_limits(column, column->shared.count > MAX_LEVELS));
    TRY(sort_levels(column));
    TRY(check_levels(column));
    return keep_levels(column);
}

static vadmm_status apply_model_levels(Column *column, TextList known) {
    Reader *reader = column->reader;
    int64_t *numbers = ARENA_NEW(&column->arena, int64_t, column->spellings->count);
    for (int64_t i = 0; i < known.count; i++)
        dictionary_add(&column->shared, &column->arena, known.items[i],
                       (int64_t)strlen(known.items[i]));
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    for (int64_t i = 0; i < column->spellings->count; i++)
        if ((numbers[i] = shared_number(column, i)) < 0)
            reader_fault(reader, column->spellings->words[i].origin, name_of(column),
                         "the category '%s' is unseen: the model knows only %lld others, such as "
                         "'%s'; correct it, or fit on data that has it",
                         excerpt_of_text(column->labels[i]).text, (long long)known.count,
                         excerpt_of_text(known.items[0]).text);
    TRY(reader_agree(reader, VADMM_OK));
    TRY(check_limits(column, false));
    renumber_cells(column, numbers);
    reader->block.levels[column->slot]->sorted = known;
    return VADMM_OK;
}

static vadmm_status number_column(Column *column) {
    const Reader *reader = column->reader;
    const Schema *schema = reader->options->schema;
    TRY(make_labels(column));
    if (!schema)
        return find_levels(column);
    return apply_model_levels(column, column->slot == target_slot(&reader->slots)
                                          ? schema->target_levels
                                          : schema->columns[column->slot].levels);
}

vadmm_status categories_number(Reader *reader) {
    int64_t slots = reader->slots.features + reader->slots.has_target;
    for (int64_t slot = 0; reader->block.levels && slot < slots; slot++) {
        if (!reader->block.levels[slot])
            continue;
        Column column = {reader, slot, .spellings = &reader->block.levels[slot]->spellings};
        vadmm_status status = number_column(&column);
        arena_free(&column.arena);
        TRY(status);
    }
    return VADMM_OK;
}
