#include "io/table/review.h"

#include <stdlib.h>

#include "base/vector.h"
#include "io/columns/shared_texts.h"
#include "io/reader/problems.h"
#include "io/text/amount.h"
#include "io/text/label.h"

// Whole numbers in so short a range, beside a word such as "3+", are taken for levels.
enum { WIDEST_RANGE_OF_CODES = 20, LONGEST_MISSING_WORD = 40 };

typedef struct {
    Table *table;
    Arena arena;
    Dictionary missing; // words to advise for --missing-values
} Review;

bool table_is_mostly_text(const Table *table, int64_t slot) {
    return 2 * table->slots[slot].words >
           reader_total_rows(table->reader) - table->slots[slot].gaps;
}

int table_common_mark(const Table *table, int64_t slot) {
    const SlotTally *tally = &table->slots[slot];
    int64_t mark = tally->amounts > 0 ? tally->mark_sum / tally->amounts : NO_MARK;
    bool alike =
        tally->mark_sum == mark * tally->amounts && tally->mark_squares == mark * tally->mark_sum;
    return alike ? (int)mark : NO_MARK;
}

int64_t table_plain_numbers(const Table *table, int64_t slot) {
    const SlotTally *tally = &table->slots[slot];
    return reader_total_rows(table->reader) - tally->gaps - tally->words - tally->infinities -
           tally->amounts;
}

// The --decimal under which every word of the slot is a number, or NULL.
static const char *helpful_decimal(const Table *table, int64_t slot) {
    const Reader *reader = table->reader;
    const SlotTally *tally = &table->slots[slot];
    if (tally->words == 0 || !table->takes_amounts[slot] || reader->choices.point ||
        reader->slots.categorical[slot] || reader->format != FORMAT_TABLE)
        return NULL;
    bool comma = table->layouts[0].notation.point == ',' ||
                 (table_watches_points(table, 0) && table->files[0].points == 0);
    if (comma)
        return tally->not_by_comma || reader->sources[0].separator == ',' ? NULL : "comma";
    return tally->not_by_point ? NULL : "point";
}

static bool could_mean_missing(const Dictionary *words) {
    for (int64_t i = 0; i < words->count; i++)
        if (strpbrk(words->words[i].text, "0123456789\\\n\t") ||
            words->words[i].length > LONGEST_MISSING_WORD)
            return false;
    return words->count <= MOST_STRAY_WORDS;
}

// Collective.
static bool holds_codes(const Table *table, int64_t slot) {
    const Block *block = &table->reader->block;
    double largest = 0;
    for (int64_t row = 0; row < block->rows; row++) {
        double value =
            slot < block->columns ? block->values[row * block->columns + slot] : block->target[row];
        largest = fmax(largest, value - floor(value) > 0 ? INFINITY : fabs(value));
    }
    return team_largest(table->reader->team, largest) <= WIDEST_RANGE_OF_CODES;
}

static void advise_missing_words(Review *review, int64_t slot, const Dictionary *words) {
    Reader *reader = review->table->reader;
    Problems *problems = reader->problems;
    bool is_feature = slot < reader->slots.features;
    for (int64_t i = 0; i < words->count; i++)
        dictionary_add(&review->missing, &review->arena, words->words[i].text,
                       words->words[i].length);
    if (reader_missing_rule(reader) != MISSING_ERROR || problems->missing == MISSING_IMPUTE)
        return;
    if (!reader->options->schema)
        problems->missing = is_feature ? MISSING_IMPUTE : MISSING_DROP;
    else if (slot != target_slot(&reader->slots))
        problems->missing = MISSING_DROP;
}

static void blame_first_stray(const Table *table, int64_t slot) {
    const Dictionary *strays = table->strays[slot];
    if (!strays || strays->count == 0)
        return;
    const Word *word = &strays->words[0];
    const char *name = table_column_name(table, word->origin);
    Excerpt text = excerpt_of((Field){word->text, word->text + word->length, .quoted = true});
    const SlotTally *tally = &table->slots[slot];
    if (!word->is_text)
        reader_fault(table->reader, word->origin, name,
                     "the value is infinite, or too large for double precision");
    else if (name && strcmp(name, text.text) == 0)
        reader_fault(table->reader, word->origin, name,
                     "'%s' is not a number: the header is repeated here", text.text);
    else
        reader_fault(table->reader, word->origin, name,
                     "'%s' is not a number%s (%lld such cell%s)%s", text.text,
                     table_is_mostly_text(table, slot) ? "" : ", as most of the column is",
                     (long long)tally->words, plural_ending(tally->words),
                     tally->words == 1 &&
                             word->origin.line <= table->layouts[word->origin.file].heading.line + 1
                         ? ", and may belong to a title or a row of units"
                         : "");
}

static vadmm_status review_strays(Review *review, int64_t slot) {
    Table *table = review->table;
    Reader *reader = table->reader;
    Dictionary words = {0};
    bool converted = false;
    TextList own = table->strays[slot]
                       ? labels_of_words(table->strays[slot], &review->arena, &converted)
                       : (TextList){0};
    TRY(share_texts(reader->team, own, MOST_STRAY_WORDS, &review->arena, &words, reader->error));
    converted = team_any(reader->team, converted);
    bool replaceable =
        slot == target_slot(&reader->slots) && !reader->options->target && !reader->reads_targets;
    bool may_leave = (slot < reader->slots.features || replaceable) && !reader->options->schema;
    Remedy remedy = !may_leave                 ? REMEDY_CORRECTION
                    : holds_codes(table, slot) ? REMEDY_CATEGORICAL
                                               : REMEDY_IGNORE;
    const char *advice = may_leave
                             ? "correct the cell, or use --categorical or --ignore on the column"
                             : "correct the cell";
    if (could_mean_missing(&words) && !converted && !table_is_mostly_text(table, slot)) {
        advise_missing_words(review, slot, &words);
        remedy = REMEDY_OTHER;
        advice = may_leave ? "correct the cell, name it in --missing-values, or use --categorical "
                             "or --ignore on the column"
                           : "correct the cell, or name it in --missing-values";
    }
    if (replaceable && may_leave && remedy != REMEDY_OTHER) {
        reader->problems->needs_target = true;
        advice = "correct the cell, or pick another column with --target";
    }
    blame_first_stray(table, slot);
    return problems_agree(reader, slot, remedy, advice);
}

static vadmm_status review_slot(Review *review, int64_t slot) {
    Table *table = review->table;
    Reader *reader = table->reader;
    const SlotTally *tally = &table->slots[slot];
    if (table->holds_text[slot] || tally->words + tally->infinities == 0 ||
        slot_is_refused(&reader->slots, slot))
        return VADMM_OK;
    if (!table_decimal_helps(table, slot))
        return review_strays(review, slot);
    reader->problems->decimal = helpful_decimal(table, slot);
    blame_first_stray(table, slot);
    return problems_agree(
        reader, slot, REMEDY_OTHER,
        "if a mark groups thousands, name the decimal one with --decimal point or --decimal comma");
}

bool table_decimal_helps(const Table *table, int64_t slot) {
    return helpful_decimal(table, slot);
}

// The list replaces the present one, so it also names the words that meant missing so far.
static vadmm_status list_missing_words(Review *review) {
    Reader *reader = review->table->reader;
    const MissingWords *given = reader->choices.missing;
    Archive *list = &reader->problems->missing_values;
    bool converted = false;
    for (int64_t i = 0; i < (given ? given->count : 1); i++) {
        const char *word = given ? given->words[i] : "NA";
        dictionary_add(&review->missing, &review->arena, word, (int64_t)strlen(word));
    }
    TRY(share_texts(reader->team,
                    labels_of_words(&review->table->missing_words, &review->arena, &converted),
                    INT64_MAX, &review->arena, &review->missing, reader->error));
    for (int64_t i = 0; i < review->missing.count; i++)
        if (review->missing.words[i].length > 0)
            problems_list_item(list, review->missing.words[i].text);
    return VADMM_OK;
}

// Beside whole numbers in the same column, the points more likely group thousands.
static vadmm_status review_points(Table *table) {
    Reader *reader = table->reader;
    bool grouped = false;
    bool mixed = false;
    for (int64_t slot = 0; slot < reader->slots.features + EXTRA_SLOTS; slot++) {
        const SlotTally *tally = &table->slots[slot];
        grouped |= tally->grouped > 0;
        mixed |= tally->grouped > 0 &&
                 tally->grouped < table_plain_numbers(table, slot) + tally->amounts;
    }
    for (int64_t file = 0; file < reader->source_count; file++)
        grouped &= table->files[file].points == 0;
    if (!grouped)
        return VADMM_OK;
    if (table->first_grouped.line > 0)
        reader_fault(
            reader, table->first_grouped, table_column_name(table, table->first_grouped),
            "every point in the file stands before three digits, so it may group thousands");
    if (mixed)
        reader->problems->decimal = "comma";
    return problems_agree(reader, NO_SLOT, mixed ? REMEDY_OTHER : REMEDY_CORRECTION,
                          "use --decimal comma if it does, and --decimal point if it does not");
}

static vadmm_status review_totals(Table *table) {
    Reader *reader = table->reader;
    if (reader->options->automatic || !team_any(reader->team, table->first_total.line > 0))
        return VADMM_OK;
    if (table->first_total.line > 0)
        reader_fault(reader, table->first_total, NULL, "the last row looks like totals");
    reader->problems->automatic = true;
    return problems_agree(reader, NO_SLOT, REMEDY_OTHER,
                          "remove it, let --auto leave it out, or keep it with --categorical 1");
}

static void note_file(const Table *table, int64_t file) {
    Reader *reader = table->reader;
    const FileTally *tally = &table->files[file];
    const char *path = reader->sources[file].path;
    if (table->layouts[file].notation.point == ',' && !reader->choices.point)
        reader_note(reader, "%s: numbers have a decimal comma (see --decimal)", path);
    if (tally->comments > 0)
        reader_note(reader, "%s: left out %lld comment line%s", path, (long long)tally->comments,
                    plural_ending(tally->comments));
    if (tally->empties > 0)
        reader_note(reader, "%s: left out %lld line%s of empty cells", path,
                    (long long)tally->empties, plural_ending(tally->empties));
    if (tally->totals > 0)
        reader_note(reader, "%s: left out 1 line, the last, which holds totals", path);
}

static vadmm_status keep_marks(Table *table) {
    Reader *reader = table->reader;
    Slots *slots = &reader->slots;
    slots->marks = ARENA_NEW(reader->kept, const char *, slots->features + EXTRA_SLOTS);
    TRY(reader_check_memory(reader, slots->marks));
    for (int64_t slot = 0; slot < slots->features + EXTRA_SLOTS; slot++) {
        slots->marks[slot] = amount_mark_text(table_common_mark(table, slot));
        if (slots->marks[slot] && !reader->options->schema)
            reader_note(reader, "column '%s' is read as the numbers beside its mark %s",
                        excerpt_of_text(problems_column(reader, slot)).text, slots->marks[slot]);
        const char *fitted = schema_mark(reader->options->schema, slot);
        if (fitted && !reader->reads_targets && slots->positions[slot] > 0 &&
            table_plain_numbers(table, slot) > 0)
            reader_note(reader, "column '%s' had the mark %s in the fit; a bare 5 is taken as 5 %s",
                        excerpt_of_text(problems_column(reader, slot)).text, fitted, fitted);
    }
    return VADMM_OK;
}

static void keep_truth_labels(Table *table) {
    static const char *const LABELS[TRUTH_SPELLINGS][2] = {
        {"FALSE", "TRUE"}, {"False", "True"}, {"false", "true"}};
    Reader *reader = table->reader;
    int64_t counts[TRUTH_SPELLINGS] = {0};
    int64_t others = reader_total_rows(reader) - table->slots[target_slot(&reader->slots)].gaps;
    int most = 0;
    for (int i = 0; i < TRUTH_SPELLINGS; i++) {
        for (int64_t file = 0; file < reader->source_count; file++)
            counts[i] += table->files[file].truths[i];
        others -= counts[i];
        most = counts[i] > counts[most] ? i : most;
    }
    if (reader->options->class_target && others == 0)
        reader->slots.truth_labels = (TextList){LABELS[most], 2};
}

static vadmm_status review_slots(Review *review) {
    for (int64_t slot = 0; slot < review->table->reader->slots.features + EXTRA_SLOTS; slot++)
        TRY(review_slot(review, slot));
    return review->missing.count > 0 ? list_missing_words(review) : VADMM_OK;
}

vadmm_status table_review(Table *table) {
    TRY(review_totals(table));
    TRY(review_points(table));
    Review review = {.table = table};
    vadmm_status status = review_slots(&review);
    arena_free(&review.arena);
    TRY(status);
    for (int64_t file = 0; file < table->reader->source_count; file++)
        note_file(table, file);
    keep_truth_labels(table);
    return keep_marks(table);
}
