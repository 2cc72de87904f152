#include "io/columns/gaps.h"

#include <stdio.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/reader/block.h"
#include "io/reader/problems.h"
#include "io/text/label.h"

enum { MOST_COLUMNS_NOTED = 8 };

static int64_t slot_count(const Reader *reader) {
    return reader->slots.features + EXTRA_SLOTS;
}

static bool mark_codes(const MissingWords *missing, double *values, int64_t count) {
    bool found = false;
    for (int64_t i = 0; values && i < count; i++)
        if (is_missing_code(missing, values[i])) {
            values[i] = NAN;
            found = true;
        }
    return found;
}

static void find_codes(Reader *reader) {
    const MissingWords *missing = reader->choices.missing;
    Block *block = &reader->block;
    if (!missing || !missing->has_codes || format_has_cells(reader->format))
        return;
    block->has_gaps |= mark_codes(missing, block->values, block_first_entry(block, block->rows));
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        block->has_gaps |= mark_codes(missing, block->extras[extra], block->rows);
    if (reader->slots.has_target && !block->levels)
        block->has_gaps |= mark_codes(missing, block->target, block->rows);
}

static bool target_varies(Reader *reader) {
    double extremes[] = {-INFINITY, -INFINITY};
    for (int64_t row = 0; row < reader->block.rows; row++) {
        extremes[0] = fmax(extremes[0], reader->block.target[row]);
        extremes[1] = fmax(extremes[1], -reader->block.target[row]);
    }
    team_max(reader->team, extremes, 2);
    return extremes[0] > -extremes[1];
}

vadmm_status gaps_count(Reader *reader, Gaps *gaps) {
    const Block *block = &reader->block;
    *gaps = (Gaps){0};
    find_codes(reader);
    if (!team_any(reader->team, block->has_gaps))
        return VADMM_OK;
    gaps->counts = ARENA_NEW(&reader->scratch, int64_t, slot_count(reader));
    TRY(reader_check_memory(reader, gaps->counts));
    for (int64_t row = 0; row < block->rows; row++) {
        int64_t first = block_first_entry(block, row);
        for (int64_t entry = first; entry < block_first_entry(block, row + 1); entry++)
            if (isnan(block_value(block, entry)))
                gaps->counts[block->row_start ? block->column[entry] : entry - first]++;
        gaps->counts[target_slot(&reader->slots)] += isnan(block->target[row]) != 0;
        for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
            gaps->counts[extra_slot(&reader->slots, extra)] +=
                block->extras[extra] && isnan(block->extras[extra][row]);
    }
    team_sum_counts(reader->team, gaps->counts, slot_count(reader));
    gaps->target_varied = target_varies(reader);
    return VADMM_OK;
}

void gaps_drop_rows(Reader *reader, Gaps *gaps) {
    if (!gaps->counts)
        return;
    bool any_gap = reader_missing_rule(reader) == MISSING_DROP;
    gaps->dropped_rows = block_count_gappy_rows(&reader->block, any_gap);
    team_sum_counts(reader->team, &gaps->dropped_rows, 1);
    gaps->leaves_no_row = gaps->dropped_rows == reader_total_rows(reader);
    if (!gaps->leaves_no_row)
        block_drop_gappy_rows(&reader->block, any_gap);
}

// Gives every rank the earliest of each location. Line 0 stands for none.
static vadmm_status agree_on_first(Reader *reader, Location *places, int64_t count) {
    const int line_bits = 44;
    int64_t *keys = ARENA_NEW(&reader->scratch, int64_t, 2 * count);
    TRY(reader_check_memory(reader, keys));
    int64_t *columns = keys + count;
    for (int64_t i = 0; i < count; i++)
        keys[i] = places[i].line > 0 ? -(places[i].file << line_bits | places[i].line) : -INT64_MAX;
    team_max_counts(reader->team, keys, count);
    for (int64_t i = 0; i < count; i++)
        columns[i] = keys[i] == -(places[i].file << line_bits | places[i].line) ? -places[i].column
                                                                                : -INT64_MAX;
    team_max_counts(reader->team, columns, count);
    for (int64_t i = 0; i < count; i++)
        places[i] = keys[i] == -INT64_MAX
                        ? (Location){0}
                        : (Location){-keys[i] >> line_bits,
                                     -keys[i] & ((INT64_C(1) << line_bits) - 1), -columns[i]};
    return VADMM_OK;
}

// Outside tables, only the very first gap has a known line.
static Location first_gap_of(const Reader *reader, int64_t slot) {
    const Block *block = &reader->block;
    int64_t column = slot_position(&reader->slots, slot);
    if (block->first_gaps && block->first_gaps[slot].line > 0)
        return block->first_gaps[slot];
    bool is_first = block->first_gap.column == column || block->first_gap.column == 0;
    return is_first ? block->first_gap : (Location){.column = column};
}

static void report_empty_column(Reader *reader, int64_t slot) {
    const Slots *slots = &reader->slots;
    bool is_target = slot == target_slot(slots);
    bool replaceable = is_target && !reader->options->target && slots->target_position > 0 &&
                       !reader->reads_targets;
    reader_fault(reader, (Location){.column = slot_position(slots, slot)}, NULL,
                 "the %s'%s' has no values", is_target ? "target " : "column ",
                 excerpt_of_text(problems_column(reader, slot)).text);
    reader->problems->needs_target |= is_target;
    problems_add(reader, slot,
                 slot < slots->features || replaceable ? REMEDY_IGNORE : REMEDY_CORRECTION,
                 "leave it out with --ignore");
}

static void report_gaps(Reader *reader, int64_t slot, int64_t count) {
    Problems *problems = reader->problems;
    const Schema *schema = reader->options->schema;
    bool imputes =
        schema ? schema->means != NULL : slot < reader->slots.features || problems->needs_target;
    if (problems->missing != MISSING_IMPUTE)
        problems->missing = imputes ? MISSING_IMPUTE : MISSING_DROP;
    reader_fault(reader, first_gap_of(reader, slot), slot_name(&reader->slots, slot),
                 "the value is missing in %lld of %lld rows", (long long)count,
                 (long long)reader_total_rows(reader));
    problems_add(
        reader, slot, REMEDY_OTHER,
        schema ? "--missing drop predicts NA for such rows"
        : slot >= reader->slots.features
            ? "--missing drop leaves out such rows"
            : "--missing impute fills them, --missing drop loses them, and --ignore the column");
}

static bool lost_a_class(Reader *reader, const Gaps *gaps) {
    const Levels *levels = reader->block.levels && reader->slots.has_target
                               ? reader->block.levels[target_slot(&reader->slots)]
                               : NULL;
    return reader->options->class_target && gaps->dropped_rows > 0 &&
           (levels ? levels->distinct > 1 : gaps->target_varied) && !target_varies(reader);
}

// Returns whether the dropping of rows leaves nothing to fit.
static bool review_dropping(Reader *reader, const Gaps *gaps) {
    const char *path = reader->sources[0].path;
    bool by_features = reader_missing_rule(reader) == MISSING_DROP;
    if (gaps->leaves_no_row && by_features)
        error_record(reader->error, VADMM_ERROR_INPUT, "%s: every row has a missing value", path);
    else if (lost_a_class(reader, gaps))
        error_record(reader->error, VADMM_ERROR_INPUT,
                     "%s: dropping %lld of %lld rows for missing values removed a class of the "
                     "target, and only one is left",
                     path, (long long)gaps->dropped_rows, (long long)reader_total_rows(reader));
    else if (gaps->leaves_no_row)
        error_record(reader->error, VADMM_ERROR_INPUT, "%s: every row lacks its target%s", path,
                     reader->block.extras[EXTRA_COUNTS] ? ", weight or count" : " or weight");
    else
        return false;
    problems_add(reader, NO_SLOT, by_features ? REMEDY_OTHER : REMEDY_CORRECTION,
                 by_features
                     ? "use --missing impute, or leave out the emptiest columns with --ignore"
                     : "fill those in");
    return by_features;
}

vadmm_status gaps_review(Reader *reader, const Gaps *gaps) {
    const Slots *slots = &reader->slots;
    Block *block = &reader->block;
    bool fits = !reader->options->schema;
    if (!gaps->counts)
        return VADMM_OK;
    TRY(block->first_gaps ? agree_on_first(reader, block->first_gaps, slot_count(reader))
                          : agree_on_first(reader, &block->first_gap, 1));
    // A target from another file was reviewed with that file.
    bool reviews_target = fits && slots->has_target;
    int64_t rows = reader_total_rows(reader);
    for (int64_t slot = 0; fits && slot < slot_count(reader); slot++)
        if (gaps->counts[slot] == rows && (reviews_target || slot != target_slot(slots)))
            report_empty_column(reader, slot);
    bool refuses = reader_missing_rule(reader) == MISSING_ERROR;
    if (gaps->counts[target_slot(slots)] < rows && !slots->refused)
        refuses |= review_dropping(reader, gaps);
    for (int64_t slot = 0; refuses && slot < slot_count(reader); slot++)
        if (gaps->counts[slot] > 0 && !(fits && gaps->counts[slot] == rows) &&
            !slot_is_refused(slots, slot) && (reviews_target || slot != target_slot(slots)))
            report_gaps(reader, slot, gaps->counts[slot]);
    return reader_agree(reader, VADMM_OK);
}

typedef struct {
    char text[ERROR_MESSAGE_SIZE / 2 + sizeof(Excerpt) * 2];
} Listing;

// The slot with the most gaps among those that come after `previous` in that order, or NO_SLOT.
static int64_t next_gappiest(const int64_t *counts, int64_t first, int64_t end, int64_t previous) {
    int64_t best = NO_SLOT;
    for (int64_t slot = first; slot < end; slot++) {
        bool follows = previous == NO_SLOT || counts[slot] < counts[previous] ||
                       (counts[slot] == counts[previous] && slot > previous);
        if (follows && counts[slot] > (best == NO_SLOT ? 0 : counts[best]))
            best = slot;
    }
    return best;
}

// "34 in 'note', 1 in 'age'"
static Listing list_gaps(Reader *reader, const int64_t *counts, int64_t first, int64_t end) {
    Listing list = {""};
    int length = 0;
    int64_t slot = next_gappiest(counts, first, end, NO_SLOT);
    for (int i = 0; slot != NO_SLOT && i < MOST_COLUMNS_NOTED && length < ERROR_MESSAGE_SIZE / 2;
         i++) {
        const char *name = slot_name(&reader->slots, slot);
        bool is_target = !name && slot == target_slot(&reader->slots);
        length +=
            snprintf(list.text + length, sizeof list.text - (size_t)length,
                     name        ? "%s%lld in '%s'"
                     : is_target ? "%s%lld in %s"
                                 : "%s%lld in column %s",
                     i > 0 ? ", " : "", (long long)counts[slot],
                     is_target ? "the target"
                               : excerpt_of_text(name ? name : problems_column(reader, slot)).text);
        slot = next_gappiest(counts, first, end, slot);
    }
    if (slot != NO_SLOT)
        snprintf(list.text + length, sizeof list.text - (size_t)length, ", and more");
    return list;
}

bool gaps_in_features(const Reader *reader, const Gaps *gaps) {
    return gaps->counts &&
           next_gappiest(gaps->counts, 0, reader->slots.features, NO_SLOT) != NO_SLOT;
}

void gaps_note(Reader *reader, const Gaps *gaps) {
    if (!gaps->counts)
        return;
    int64_t features = reader->slots.features;
    bool imputes = reader_missing_rule(reader) == MISSING_IMPUTE;
    bool in_features = gaps_in_features(reader, gaps);
    if (imputes && in_features)
        reader_note(reader, "imputed missing values: %s",
                    list_gaps(reader, gaps->counts, 0, features).text);
    else if (reader->options->schema && in_features)
        reader_note(reader, "rows with missing values are predicted as NA: %s",
                    list_gaps(reader, gaps->counts, 0, features).text);
    if (gaps->dropped_rows > 0)
        reader_note(
            reader, "dropped %lld of %lld rows for missing values: %s%s",
            (long long)gaps->dropped_rows, (long long)reader_total_rows(reader),
            list_gaps(reader, gaps->counts, imputes ? features : 0, slot_count(reader)).text,
            !imputes && in_features ? " (see --missing impute and --ignore)" : "");
}
