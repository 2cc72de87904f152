#include "io/reader/problems.h"

#include <stdio.h>
#include <string.h>

#include "io/text_buffer.h"

enum { POSITION_SIZE = 24 };

void problems_list_item(Archive *list, const char *item) {
    buffer_text(list, list->size > 0 ? "," : "");
    if (!strpbrk(item, ",\"")) {
        buffer_text(list, item);
        return;
    }
    buffer_text(list, "\"");
    for (; *item; item++)
        buffer_add(list, *item == '"' ? "\"\"" : item, 1 + (*item == '"'));
    buffer_text(list, "\"");
}

const char *problems_column(Reader *reader, int64_t slot) {
    const Slots *slots = &reader->slots;
    char position[POSITION_SIZE];
    snprintf(position, sizeof position, "%lld", (long long)slot_position(slots, slot));
    const char *text =
        arena_copy_text(&reader->problems->arena,
                        slots->by_name && slots->by_name[slot] ? slots->names[slot] : position);
    return text ? text : "";
}

void problems_advise(Reader *reader, int64_t slot, Remedy remedy) {
    Problems *problems = reader->problems;
    Slots *slots = &reader->slots;
    problems->needs_correction |= remedy == REMEDY_CORRECTION;
    if (remedy == REMEDY_CATEGORICAL)
        problems_list_item(&problems->categorical, problems_column(reader, slot));
    if (remedy != REMEDY_IGNORE)
        return;
    problems_list_item(&problems->ignore, problems_column(reader, slot));
    if (!slots->refused)
        slots->refused = ARENA_NEW(&reader->scratch, bool, slots->features + EXTRA_SLOTS);
    if (slots->refused)
        slots->refused[slot] = true;
}

void problems_add(Reader *reader, int64_t slot, Remedy remedy, const char *advice) {
    Problems *problems = reader->problems;
    if (reader->error->status != VADMM_ERROR_INPUT)
        return;
    Problem problem = {reader->reads_targets ? INT64_MAX : slot, problems_count(problems),
                       arena_copy_text(&problems->arena, reader->error->message), advice};
    ARCHIVE_VALUE(&problems->list, problem);
    *reader->error = (Error){0};
    problems_advise(reader, slot, remedy);
}

vadmm_status problems_agree(Reader *reader, int64_t slot, Remedy remedy, const char *advice) {
    reader_agree_on_error(reader);
    problems_add(reader, slot, remedy, advice);
    return reader->error->status;
}

void problems_free(Problems *problems) {
    arena_free(&problems->arena);
    archive_free(&problems->list);
    archive_free(&problems->ignore);
    archive_free(&problems->categorical);
    archive_free(&problems->missing_values);
    *problems = (Problems){0};
}
