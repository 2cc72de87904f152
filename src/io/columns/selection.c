#include "io/columns/selection.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/columns/matching.h"
#include "io/reader/memory.h"
#include "io/reader/problems.h"
#include "io/text/label.h"

// Each extra has a bit, from FIRST_EXTRA up.
enum { IGNORED = 1, CATEGORICAL = 2, TARGET = 4, FIRST_EXTRA = 8 };
enum { ANY_EXTRA = (FIRST_EXTRA << EXTRA_COLUMNS) - FIRST_EXTRA };
_Static_assert(ANY_EXTRA <= UINT8_MAX, "the marks of a column fit a byte");

// A name, its address, a slot and a position.
enum { BYTES_PER_COLUMN = 32 };

static vadmm_status mark_one(Reader *reader, const Heading *heading, const char *option,
                             const char *text, uint8_t mark, uint8_t *marks) {
    int64_t column = 0;
    if (!text)
        return VADMM_OK;
    TRY(find_column(reader, heading, option, text, &column));
    if (mark != IGNORED && !heading_has_data(heading, column) && !heading_name(heading, column))
        return FAULT(reader, (Location){heading->file, heading->line, column + 1}, NULL,
                     "%s names this column, which holds row names or nothing; positions count "
                     "every column of the file",
                     option);
    if (heading->kinds && heading->kinds[column] == COLUMN_SPACER)
        heading->kinds[column] = COLUMN_ROW_NAMES; // which may hold anything
    marks[column] |= mark;
    uint8_t both = marks[column];
    bool ignores_extra = mark == IGNORED && (both & ANY_EXTRA);
    if (both != mark && both != (TARGET | CATEGORICAL) && !ignores_extra)
        return FAIL(reader->error, VADMM_ERROR_USAGE,
                    "%s names the column '%s', to which another option gives another role", option,
                    excerpt_of_text(text).text);
    return VADMM_OK;
}

static vadmm_status mark_list(Reader *reader, const Heading *heading, const char *option,
                              const char *list, uint8_t mark, uint8_t *marks) {
    if (!list)
        return VADMM_OK;
    if (strchr(list, ',') && heading_find(heading, list) >= 0)
        return mark_one(reader, heading, option, list, mark, marks);
    Fields items = {list, list + strlen(list), ','};
    for (Field item; fields_next(&items, &item);) {
        char name[LABEL_SIZE];
        label_from_field(item, name);
        if (name[0])
            TRY(mark_one(reader, heading, option, name, mark, marks));
    }
    return VADMM_OK;
}

static vadmm_status mark_columns(Reader *reader, const Heading *heading, uint8_t *marks) {
    const ReadOptions *options = reader->options;
    if (!reader->reads_targets) {
        TRY(mark_one(reader, heading, "--target", options->target, TARGET, marks));
        for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
            TRY(mark_one(reader, heading, extra_column(extra)->option, options->extras[extra],
                         (uint8_t)(FIRST_EXTRA << extra), marks));
        TRY(mark_list(reader, heading, "--ignore", options->ignore, IGNORED, marks));
        TRY(mark_list(reader, heading, "--categorical", options->categorical, CATEGORICAL, marks));
    }
    if (target_is_apart(reader) || (options->target && !reader->reads_targets))
        return VADMM_OK;
    for (int64_t column = heading->width - 1; column >= 0; column--)
        if (heading_has_data(heading, column) && !(marks[column] & (IGNORED | ANY_EXTRA))) {
            marks[column] |= TARGET;
            return VADMM_OK;
        }
    return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: no column is left to be the target",
                reader->sources[heading->file].path);
}

static bool is_feature(const Heading *heading, const uint8_t *marks, int64_t column) {
    return marks[column] == CATEGORICAL || (!marks[column] && heading_has_data(heading, column));
}

static vadmm_status allocate_slots(Reader *reader, int64_t features) {
    reader->slots.features = features;
    reader->slots.names = ARENA_NEW(reader->kept, const char *, features + EXTRA_SLOTS);
    reader->slots.categorical = ARENA_NEW(reader->kept, bool, features + EXTRA_SLOTS);
    reader->slots.positions = ARENA_NEW(reader->kept, int32_t, features + EXTRA_SLOTS);
    reader->slots.by_name = ARENA_NEW(reader->kept, bool, features + EXTRA_SLOTS);
    return arena_status(reader->kept, reader->error);
}

// An unnamed feature is xN, the Nth column of data that is not the target.
static vadmm_status name_slots(Reader *reader, const Heading *heading, const int32_t *slot_of) {
    Slots *slots = &reader->slots;
    char *numbered = ARENA_NEW(reader->kept, char, NUMBERED_NAME_SIZE * slots->features);
    TRY(arena_status(reader->kept, reader->error));
    for (int64_t column = 0; column < heading->width; column++) {
        int32_t slot = slot_of[column];
        slots->width += heading_has_data(heading, column) || slot != NO_SLOT;
        if (slot == target_slot(slots))
            slots->target_position = slots->width;
        const char *name = heading_name(heading, column);
        if (slot != NO_SLOT && name) {
            slots->names[slot] = arena_copy_text(reader->kept, name);
        } else if (slot != NO_SLOT && slot < slots->features) {
            slots->names[slot] =
                numbered_name(&numbered, slots->width - (slots->target_position > 0));
        }
    }
    return arena_status(reader->kept, reader->error);
}

static void review_column(Reader *reader, const Heading *heading, int64_t column, int32_t slot) {
    const char *name = heading_name(heading, column);
    ColumnKind kind = heading_kind(heading, column);
    if (kind == COLUMN_IDENTIFIERS) {
        reader_fault(
            reader, (Location){heading->file, heading->line, column + 1}, name,
            "by its name, and since its numbers all differ, this column holds identifiers");
        problems_add(reader, slot, REMEDY_IGNORE,
                     "leave it out with --ignore, or rename it to fit it");
    }
    if (kind == COLUMN_COUNTER)
        reader_note(reader, "%s: column 1 counts the rows, and is a feature unless you --ignore 1",
                    reader->sources[heading->file].path);
    if (kind == COLUMN_ROW_NAMES)
        reader_note(reader, "%s: column %lld%s%s holds row names, and is not a feature",
                    reader->sources[heading->file].path, (long long)column + 1, name ? ", " : "",
                    name ? excerpt_of_text(name).text : "");
}

// Whether a name comes through a terminal, a shell and a list of names unchanged.
static bool can_be_typed(const char *name) {
    for (const char *at = name; *at; at++)
        if ((unsigned char)*at < ' ' || *at == 0x7f || *at == '\\')
            return false;
    return strlen(name) < MAX_LABEL_BYTES / 2;
}

static void locate_slots(Slots *slots, const Heading *heading, const int32_t *slot_of) {
    for (int64_t column = 0; column < heading->width; column++) {
        const char *name = heading_name(heading, column);
        if (slot_of[column] == NO_SLOT)
            continue;
        slots->positions[slot_of[column]] = (int32_t)column + 1;
        slots->by_name[slot_of[column]] =
            name && slots->names[slot_of[column]] && can_be_typed(name);
    }
}

static vadmm_status select_by_options(Reader *reader, const Heading *heading, int32_t *slot_of) {
    Slots *slots = &reader->slots;
    uint8_t *marks = ARENA_NEW(&reader->scratch, uint8_t, heading->width);
    TRY(arena_status(&reader->scratch, reader->error));
    TRY(mark_columns(reader, heading, marks));
    int32_t features = 0;
    for (int64_t column = 0; column < heading->width; column++)
        if (is_feature(heading, marks, column))
            slot_of[column] = features++;
    TRY(allocate_slots(reader, features));
    for (int64_t column = 0; column < heading->width; column++) {
        if (marks[column] & TARGET)
            slot_of[column] = (int32_t)target_slot(slots);
        for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
            if (marks[column] & FIRST_EXTRA << extra)
                slot_of[column] = (int32_t)extra_slot(slots, extra);
        slots->has_target |= (marks[column] & TARGET) != 0;
        if (marks[column] & CATEGORICAL)
            slots->categorical[slot_of[column]] = true;
    }
    TRY(name_slots(reader, heading, slot_of));
    locate_slots(slots, heading, slot_of);
    for (int64_t column = 0; heading->kinds && column < heading->width; column++)
        if (!marks[column])
            review_column(reader, heading, column, slot_of[column]);
    return VADMM_OK;
}

static vadmm_status allocate_map(Reader *reader, int64_t width, int32_t **slot_of) {
    *slot_of = ARENA_NEW(&reader->scratch, int32_t, width);
    TRY(arena_status(&reader->scratch, reader->error));
    for (int64_t column = 0; column < width; column++)
        (*slot_of)[column] = NO_SLOT;
    return VADMM_OK;
}

vadmm_status select_columns(Reader *reader, const Heading *heading, int32_t **slot_of) {
    const Schema *schema = reader->options->schema;
    Slots *slots = &reader->slots;
    *slots = (Slots){.named = heading->names};
    TRY(allocate_map(reader, heading->width, slot_of));
    if (schema && !reader->reads_targets) {
        TRY(allocate_slots(reader, schema->column_count));
        TRY(select_by_schema(reader, heading, *slot_of));
        locate_slots(slots, heading, *slot_of);
    } else {
        TRY(select_by_options(reader, heading, *slot_of));
    }
    if (schema)
        slots->categorical[target_slot(slots)] =
            schema->target_levels.count > 0 && !levels_are_truths(schema->target_levels);
    if (reader->reads_targets && slots->features > 0)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: %s must have one column, and this has %lld", reader->sources[0].path,
                    reader->target_array ? "the array of targets" : "a --target-file",
                    (long long)slots->features + 1);
    return VADMM_OK;
}

vadmm_status select_positions(Reader *reader, int64_t width, int32_t **slot_of) {
    TRY(memory_check_width(reader, width, BYTES_PER_COLUMN));
    Heading heading = {.width = width, .line = 1};
    return reader_agree(reader, select_columns(reader, &heading, slot_of));
}

vadmm_status select_sparse_positions(Reader *reader, int64_t width, int32_t **slot_of) {
    const ReadOptions *options = reader->options;
    const Schema *schema = options->schema;
    bool whole = schema ? !schema->columns && schema->column_count == width : width > 1;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        whole &= !options->extras[extra];
    if (!whole || options->target || options->ignore || reader->reads_targets)
        return select_positions(reader, width, slot_of);
    bool has_target = !schema && !target_is_apart(reader);
    reader->slots = (Slots){width - has_target, has_target, .width = width,
                            .target_position = has_target ? width : 0};
    *slot_of = NULL;
    return memory_check_width(reader, width, 0);
}

static vadmm_status copy_positions(Reader *reader, const Heading *first, const int32_t *first_slots,
                                   const Heading *heading, int32_t *slot_of) {
    if (heading->width != first->width)
        return FAULT(reader, (Location){heading->file, heading->line, 0}, NULL,
                     "%lld columns, where %s has %lld; files are blocks of rows of one table",
                     (long long)heading->width, reader->sources[0].path, (long long)first->width);
    memcpy(slot_of, first_slots, (size_t)first->width * sizeof *slot_of);
    return VADMM_OK;
}

vadmm_status select_like_first(Reader *reader, const Heading *first, const int32_t *first_slots,
                               const Heading *heading, int32_t **slot_of) {
    TRY(allocate_map(reader, heading->width, slot_of));
    if (!first->names || !heading->names)
        return copy_positions(reader, first, first_slots, heading, *slot_of);
    for (int64_t column = 0; column < first->width; column++) {
        if (first_slots[column] == NO_SLOT)
            continue;
        const char *name = first->names[column];
        bool both_unnamed = !name[0] && column < heading->width && !heading_name(heading, column);
        int64_t match = both_unnamed ? column : heading_find(heading, name);
        if (match < 0 || (*slot_of)[match] != NO_SLOT)
            return FAULT(reader, (Location){heading->file, heading->line, 0}, NULL,
                         "no column '%s', which %s has; %s", excerpt_of_text(name).text,
                         reader->sources[0].path, heading_advice(heading, name).text);
        (*slot_of)[match] = first_slots[column];
    }
    for (int64_t column = 0; column < heading->width && !reader->options->schema; column++)
        if (heading_has_data(heading, column) && heading_name(heading, column) &&
            heading_find(first, heading->names[column]) == NOT_FOUND)
            reader_note(reader, "%s: column '%s' is not in the first file, and is left out",
                        reader->sources[heading->file].path,
                        excerpt_of_text(heading->names[column]).text);
    return VADMM_OK;
}
