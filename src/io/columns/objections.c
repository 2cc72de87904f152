#include "io/columns/objections.h"

#include <stdio.h>

#include "io/reader/problems.h"
#include "io/text/label.h"

// Below these counts, a column in which every cell, or every other, differs may still be a
// category.
enum { FEWEST_ALL_DIFFERENT = 6, FEWEST_HALF_DIFFERENT = 20, MOST_LABELS_WITH_UNITS = 10 };

// What is wrong with a column of text.
typedef struct {
    const char *cause; // NULL if nothing is
    const char *advice;
    Remedy remedy;
    const Level *level; // to blame, or NULL for the column's first cell
} Objection;

static vadmm_status object(TextColumn *column, Objection objection) {
    Reader *reader = column->reader;
    for (int64_t i = 0; i < column->spellings->count; i++)
        if (!objection.level || text_column_number(column, i) == objection.level->number)
            reader_fault(reader, column->spellings->words[i].origin,
                         slot_name(&reader->slots, column->slot), "'%s': %s",
                         excerpt_of_text(column->labels.items[i]).text, objection.cause);
    return problems_agree(reader, column->slot, objection.remedy, objection.advice);
}

static Objection judge_content(const TextColumn *column) {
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
static Objection judge_spelling(TextColumn *column) {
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

static bool fits_the_loss(const TextColumn *column) {
    const ReadOptions *options = column->reader->options;
    return options->class_target && (column->count <= 2 || options->many_classes);
}

// A target that cannot be one stays as a feature if it can, and another column takes its place.
static Objection judge_target(TextColumn *column, Objection as_feature) {
    Reader *reader = column->reader;
    bool classifies = reader->options->class_target;
    if (column->count == 2 && !classifies) {
        reader->problems->logistic = true;
        return (Objection){"the target is text",
                           "it needs --loss logistic or hinge; --target picks another column",
                           .remedy = REMEDY_OTHER};
    }
    if (fits_the_loss(column))
        return (Objection){0};
    const Level *rarest = column->levels;
    for (int64_t i = 1; i < column->count; i++)
        rarest = column->levels[i].uses < rarest->uses ? &column->levels[i] : rarest;
    bool replaceable = !reader->options->target && !reader->reads_targets;
    reader->problems->needs_target = true;
    return (Objection){
        classifies ? "this is the rarest of more than two classes in the target"
                   : "the target is text, and not of two classes",
        "--loss multinomial takes more than two classes, and --target picks another column",
        replaceable && as_feature.cause ? as_feature.remedy : REMEDY_OTHER,
        classifies ? rarest : NULL};
}

vadmm_status objections_check(TextColumn *column) {
    Reader *reader = column->reader;
    Objection objection = {0};
    Objection twins = {0};
    if (!reader->slots.categorical[column->slot]) {
        twins = judge_spelling(column);
        objection = judge_content(column);
        objection = objection.cause ? objection : twins;
    }
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    if (text_column_is_target(column) && !(twins.cause && fits_the_loss(column)))
        objection = judge_target(column, objection);
    else if (text_column_is_target(column))
        objection = twins;
    return objection.cause && column->count > 0 ? object(column, objection) : VADMM_OK;
}

vadmm_status objections_free_text(TextColumn *column) {
    Reader *reader = column->reader;
    char cause[ERROR_MESSAGE_SIZE];
    snprintf(cause, sizeof cause,
             "the column holds identifiers, dates or free text, beyond the limit of %d categories "
             "of %d bytes",
             MAX_LEVELS, MAX_LABEL_BYTES);
    bool chosen =
        text_column_is_target(column) && (reader->options->target || reader->reads_targets);
    bool named = reader->slots.categorical[column->slot] && reader->format == FORMAT_TABLE;
    reader->problems->needs_target |= text_column_is_target(column);
    return object(column,
                  (Objection){cause, "leave it out with --ignore",
                              .remedy = chosen || named ? REMEDY_CORRECTION : REMEDY_IGNORE});
}
