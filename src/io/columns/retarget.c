#include "io/columns/retarget.h"

#include "io/columns/levels.h"
#include "io/reader/problems.h"

static bool could_be_target(const Reader *reader, int64_t slot) {
    if (slot_is_refused(&reader->slots, slot))
        return false;
    TextList levels = levels_of(&reader->block, slot);
    int64_t classes = levels.count > 0 ? levels.count - !levels.items[levels.count - 1][0] : 0;
    if (reader->options->many_classes)
        return classes >= 2;
    return classes == (reader->options->class_target ? 2 : 0);
}

void retarget_advise(Reader *reader) {
    Problems *problems = reader->problems;
    const Slots *slots = &reader->slots;
    int64_t usable = 0;
    for (int64_t slot = 0; slot < slots->features; slot++)
        usable += !slot_is_refused(slots, slot);
    bool replaceable = problems->needs_target && slots->has_target && !reader->options->target;
    for (int64_t slot = slots->features - 1; replaceable && problems->needs_target && slot >= 0;
         slot--)
        if (could_be_target(reader, slot)) {
            problems->target = problems_column(reader, slot);
            problems->needs_target = false;
            usable -= slot_is_refused(slots, target_slot(slots));
        }
    if (usable > 0 || !slots->refused)
        return;
    error_record(reader->error, VADMM_ERROR_INPUT, "%s: no other column is left to be a feature",
                 reader->sources[0].path);
    problems_add(reader, INT64_MAX, REMEDY_CORRECTION, "--categorical makes levels of any text");
}
