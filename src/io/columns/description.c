#include "io/columns/description.h"

#include "io/columns/levels.h"
#include "io/text/label.h"

// Predictions need no names, and so many would cost more than the data.
enum { MOST_NAMES_TO_PREDICT = 1 << 18 };

void describe_target(const Reader *reader, Schema *schema) {
    const Slots *slots = &reader->slots;
    int64_t slot = target_slot(slots);
    schema->target_levels =
        slots->truth_labels.count > 0 ? slots->truth_labels : levels_of(&reader->block, slot);
    schema->target_mark = slots->marks ? slots->marks[slot] : NULL;
}

vadmm_status describe_columns(Reader *reader, Schema *schema) {
    const ReadOptions *options = reader->options;
    const Slots *slots = &reader->slots;
    schema->named = slots->named;
    schema->column_count = slots->features;
    schema->width = slots->width;
    schema->target_position = slots->target_position;
    schema->index_base = reader->format == FORMAT_LIBSVM ? reader->block.index_base : 1;
    schema->target = slots->names ? slots->names[target_slot(slots)] : NULL;
    schema->separator = slots->separator;
    schema->point = slots->point;
    schema->automatic = options->automatic;
    if (reader->target_array)
        schema->target = arena_copy_text(reader->kept, reader->target_array);
    if (options->dataset)
        schema->dataset = arena_copy_text(reader->kept, options->dataset);
    if (options->missing_values)
        schema->missing_values = arena_copy_text(reader->kept, options->missing_values);
    if (slots->has_target)
        describe_target(reader, schema);
    if (options->extras[EXTRA_OFFSET]) {
        const char *name = slot_name(slots, extra_slot(slots, EXTRA_OFFSET));
        schema->offset = name ? name : "";
    }
    bool all_kept = slots->features == slots->width - (slots->target_position > 0);
    if (!slots->names || (!format_has_cells(reader->format) && !slots->named && all_kept))
        return VADMM_OK;
    SourceColumn *columns = ARENA_NEW(reader->kept, SourceColumn, slots->features);
    TRY(reader_check_memory(reader, columns));
    for (int64_t slot = 0; slot < slots->features; slot++) {
        TextList levels = levels_of(&reader->block, slot);
        columns[slot] =
            (SourceColumn){slots->names[slot], levels,
                           levels.count > 0 && (options->all_levels || options->automatic),
                           slots->marks ? slots->marks[slot] : NULL};
    }
    schema->columns = columns;
    return VADMM_OK;
}

vadmm_status name_features(Reader *reader, const Compaction *compaction,
                           const char *const **names) {
    const char **given = reader->slots.names;
    int64_t count = reader->block.columns;
    given = given && count > 0 && given[0] ? given : NULL;
    *names = given;
    if ((given && !compaction->original) ||
        (reader->options->schema && count > MOST_NAMES_TO_PREDICT))
        return VADMM_OK;
    const char **made = ARENA_NEW(reader->kept, const char *, count);
    char *room = ARENA_NEW(reader->kept, char, NUMBERED_NAME_SIZE *count);
    TRY(reader_check_memory(reader, made && room));
    for (int64_t j = 0; j < count; j++) {
        bool padding = compaction->original && j >= compaction->count;
        int64_t slot = compaction->original && !padding ? compaction->original[j] : j;
        made[j] = padding ? "(empty)" : given ? given[slot] : numbered_name(&room, slot + 1);
    }
    *names = made;
    return VADMM_OK;
}
