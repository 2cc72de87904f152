#include "io/columns/matching.h"

#include <stdlib.h>
#include <string.h>

#include "io/text/label.h"

// Marks a column that is spoken for, so that matching by position passes over it.
enum { SET_ASIDE = -2 };

static vadmm_status match_names(Reader *reader, const Heading *heading, int32_t *slot_of) {
    const Schema *schema = reader->options->schema;
    Slots *slots = &reader->slots;
    for (int32_t slot = 0; slot < slots->features; slot++) {
        const char *name = schema->columns[slot].name;
        int64_t column = heading_find(heading, name);
        if (column < 0 || slot_of[column] != NO_SLOT)
            return FAULT(reader, (Location){heading->file, heading->line, 0}, NULL,
                         "the column '%s', which the model needs, is missing; %s",
                         excerpt_of_text(name).text, heading_advice(heading, name).text);
        slot_of[column] = slot;
    }
    if (slots->has_target || !schema->target || target_is_apart(reader))
        return VADMM_OK;
    int64_t column = heading_find(heading, schema->target);
    slots->has_target = column >= 0 && slot_of[column] == NO_SLOT;
    if (slots->has_target) {
        slot_of[column] = (int32_t)target_slot(slots);
        slots->names[target_slot(slots)] = schema->target;
    }
    return VADMM_OK;
}

// Where a feature stood in the fit, from 0, among the columns that were not the target.
static int64_t original_position(const Schema *schema, int64_t slot) {
    if (schema->named || !schema->columns || schema->columns[slot].name[0] != 'x')
        return slot;
    return strtoll(schema->columns[slot].name + 1, NULL, 10) - 1;
}

static bool is_free(const Heading *heading, const int32_t *slot_of, int64_t column) {
    return heading_has_data(heading, column) && slot_of[column] == NO_SLOT;
}

static bool is_candidate(const Reader *reader, const Heading *heading, const int32_t *slot_of,
                         int64_t column) {
    return heading_has_data(heading, column) && slot_of[column] != target_slot(&reader->slots);
}

// Whether the file is laid out as in the fit, and the flags name columns that were no features
// there either. Those columns then keep their places in the count.
static bool flags_repeat_the_fit(const Reader *reader, const Heading *heading,
                                 const int32_t *slot_of) {
    const Schema *schema = reader->options->schema;
    const Slots *slots = &reader->slots;
    int64_t count = 0;
    for (int64_t column = 0; column < heading->width; column++)
        count += is_candidate(reader, heading, slot_of, column);
    int64_t others = schema->width - (schema->target_position > 0);
    bool with_target = !slots->has_target && !target_is_apart(reader) && count == others + 1;
    if (schema->named || !(with_target || count == others))
        return false;
    int64_t target = !with_target ? -1 : schema->target_position ? schema->target_position : count;
    for (int64_t column = 0, seen = 0, position = 0, slot = 0; column < heading->width; column++) {
        if (!is_candidate(reader, heading, slot_of, column))
            continue;
        bool is_target = ++seen == target;
        bool is_feature =
            !is_target && slot < slots->features && original_position(schema, slot) == position++;
        slot += is_feature;
        if ((is_target || is_feature) && slot_of[column] != NO_SLOT)
            return false;
    }
    return true;
}

// The file has the columns of the fit or only the features, and either may come with the target.
static vadmm_status match_positions(Reader *reader, const Heading *heading, int32_t *slot_of) {
    const Schema *schema = reader->options->schema;
    Slots *slots = &reader->slots;
    bool repeated = flags_repeat_the_fit(reader, heading, slot_of);
    int64_t count = 0;
    for (int64_t column = 0; column < heading->width; column++)
        count += repeated ? is_candidate(reader, heading, slot_of, column)
                          : is_free(heading, slot_of, column);
    bool may_have_target = !slots->has_target && !target_is_apart(reader);
    int64_t others = schema->width - (schema->target_position > 0);
    bool known = !schema->named || others == slots->features;
    bool with_target = known && may_have_target && count == others + 1;
    bool as_fitted = with_target || (known && count == others);
    int64_t target = !with_target ? -1 : schema->target_position ? schema->target_position : count;
    int32_t slot = 0;
    for (int64_t column = 0, seen = 0, position = 0; column < heading->width; column++) {
        if (repeated ? !is_candidate(reader, heading, slot_of, column)
                     : !is_free(heading, slot_of, column))
            continue;
        if (++seen == target) {
            slot_of[column] = (int32_t)target_slot(slots);
            slots->has_target = true;
        } else if (slot < slots->features &&
                   (!as_fitted || original_position(schema, slot) == position++)) {
            slot_of[column] = slot++;
        }
    }
    if (slot < slots->features || (!as_fitted && count != slots->features))
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: %lld columns, where the model needs %lld; without names on both sides "
                    "they go by position, so leave out any others with --ignore",
                    reader->sources[0].path, (long long)count, (long long)slots->features);
    if (schema->named || heading->names)
        reader_note(reader, "%s has no column names, so columns are matched by position",
                    schema->named ? reader->sources[0].path : "the model");
    return VADMM_OK;
}

static vadmm_status assign(Reader *reader, const Heading *heading, const char *option,
                           const char *text, int64_t slot, int32_t *slot_of) {
    int64_t column = 0;
    if (!text || !text[0])
        return VADMM_OK;
    TRY(find_column(reader, heading, option, text, &column));
    if (slot_of[column] != NO_SLOT)
        return FAIL(reader->error, VADMM_ERROR_USAGE, "%s names the column '%s' a second time",
                    option, excerpt_of_text(text).text);
    slot_of[column] = (int32_t)slot;
    reader->slots.has_target |= slot == target_slot(&reader->slots);
    return VADMM_OK;
}

vadmm_status select_by_schema(Reader *reader, const Heading *heading, int32_t *slot_of) {
    const ReadOptions *options = reader->options;
    const Schema *schema = options->schema;
    Slots *slots = &reader->slots;
    TRY(assign(reader, heading, "--target", options->target, target_slot(slots), slot_of));
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        TRY(assign(reader, heading, extra_column(extra)->option, options->extras[extra],
                   reader_reads_extra(reader, extra) ? extra_slot(slots, extra) : SET_ASIDE,
                   slot_of));
    const char *ignore = options->ignore ? options->ignore : "";
    Fields items = {ignore, ignore + strlen(ignore), ','};
    for (Field item; fields_next(&items, &item);) {
        char name[LABEL_SIZE];
        label_from_field(item, name);
        TRY(assign(reader, heading, "--ignore", name, SET_ASIDE, slot_of));
    }
    bool by_name = schema->named && schema->columns && heading->names;
    TRY((by_name ? match_names : match_positions)(reader, heading, slot_of));
    for (int64_t column = 0; column < heading->width; column++)
        slot_of[column] = slot_of[column] == SET_ASIDE ? NO_SLOT : slot_of[column];
    for (int64_t slot = 0; schema->columns && slot < slots->features; slot++) {
        slots->names[slot] = schema->columns[slot].name;
        slots->categorical[slot] = schema->columns[slot].levels.count > 0;
        if (slots->categorical[slot] && !format_has_cells(reader->format))
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s: the model's column '%s' holds categories, which only a table can give",
                        reader->sources[0].path, excerpt_of_text(slots->names[slot]).text);
    }
    return VADMM_OK;
}
