#include "io/reader/refusal.h"

#include <stdlib.h>
#include <string.h>

#include "io/text_buffer.h"

enum { MOST_PROBLEMS_LISTED = 1000 };

static int by_column(const void *first, const void *second) {
    const Problem *a = first;
    const Problem *b = second;
    if (a->slot != b->slot)
        return a->slot < b->slot ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

static const Problem *sorted(Problems *problems) {
    qsort(problems->list.bytes, (size_t)problems_count(problems), sizeof(Problem), by_column);
    return (const Problem *)(void *)problems->list.bytes;
}

static const char *text_of(const Archive *list) {
    return list->size > 0 && !list->failed ? (const char *)list->bytes : NULL;
}

// Quotes the value as a POSIX shell needs it.
static void write_flag(Archive *line, const char *flag, const char *value) {
    static const char PLAIN[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.,:/+-";
    if (!value)
        return;
    bool quoted = value[strspn(value, PLAIN)];
    buffer_print(line, "%s--%s %s", line->size > 0 ? " " : "", flag, quoted ? "'" : "");
    for (; *value; value++)
        buffer_add(line, *value == '\'' ? "'\\''" : value, *value == '\'' ? 4 : 1);
    buffer_text(line, quoted ? "'" : "");
}

static void write_flags(const Problems *problems, Archive *line) {
    static const char *const RULES[] = {[MISSING_DROP] = "drop", [MISSING_IMPUTE] = "impute"};
    write_flag(line, "loss", problems->logistic ? "logistic" : NULL);
    write_flag(line, "target", problems->target);
    write_flag(line, "ignore", text_of(&problems->ignore));
    write_flag(line, "categorical", text_of(&problems->categorical));
    write_flag(line, "decimal", problems->decimal);
    write_flag(line, "missing-values", text_of(&problems->missing_values));
    write_flag(line, "missing", RULES[problems->missing]);
    write_flag(line, "unseen", problems->unseen ? "baseline" : NULL);
    if (problems->automatic)
        buffer_text(line, line->size > 0 ? " --auto" : "--auto");
}

static bool flags_suffice(const Problems *problems) {
    return !problems->needs_correction && !problems->needs_target;
}

bool refusal_is_avoidable(const Problems *problems, const ReadOptions *options) {
    return flags_suffice(problems) && (!problems->logistic || options->loss_is_open) &&
           !(problems->missing && options->missing) && !(problems->unseen && options->unseen) &&
           !(problems->decimal && options->decimal);
}

static void write_advice(const Problems *problems, const ReadOptions *options, Archive *text) {
    Archive flags = {0};
    write_flags(problems, &flags);
    bool offers_auto =
        !options->automatic && !problems->automatic && refusal_is_avoidable(problems, options);
    if (text_of(&flags))
        buffer_print(text, "\n%s add these flags%s:\n    %s",
                     !flags_suffice(problems)
                         ? "Not all of this can be settled by flags. For the rest,"
                     : options->schema ? "To predict all the same,"
                                       : "To fit all the same,",
                     offers_auto ? ", or let --auto choose" : "", text_of(&flags));
    archive_free(&flags);
}

vadmm_status refusal_write(Problems *problems, const ReadOptions *options, Error *error) {
    const Problem *list = sorted(problems);
    int64_t count = problems_count(problems);
    Archive *text = options->refusal;
    for (int64_t i = 1; text && i < count && i < MOST_PROBLEMS_LISTED; i++)
        buffer_print(text, "\n%s; %s", list[i].fault, list[i].advice);
    if (text && count > MOST_PROBLEMS_LISTED)
        buffer_print(text, "\nand %lld more", (long long)count - MOST_PROBLEMS_LISTED);
    if (text)
        write_advice(problems, options, text);
    return FAIL(error, VADMM_ERROR_INPUT, "%s; %s", list->fault, list->advice);
}

static const char *join(Arena *arena, const char *first, const char *between, const char *second) {
    if (!second)
        return first;
    Archive text = {0};
    buffer_print(&text, "%s%s%s", first ? first : "", first ? between : "", second);
    // A request that cannot be met leaves the failure in the arena.
    const char *copy = arena_copy(arena, text.bytes, text.failed ? -1 : text.size + 1, 1);
    archive_free(&text);
    return copy;
}

static void note(Arena *arena, Archive *notes, const char *start, const char *text) {
    const char *line = text ? join(arena, start, " ", text) : NULL;
    if (line)
        archive_bytes(notes, (void *)&line, sizeof line);
}

void refusal_avoid(Problems *problems, ReadOptions *options, Arena *arena, Archive *notes) {
    const Problem *list = sorted(problems);
    for (int64_t i = 0; i < problems_count(problems) && i < MOST_PROBLEMS_LISTED; i++)
        note(arena, notes, "--auto found:", list[i].fault);
    Archive flags = {0};
    write_flags(problems, &flags);
    note(arena, notes, "--auto adds", text_of(&flags));
    archive_free(&flags);
    options->ignore = join(arena, options->ignore, ",", text_of(&problems->ignore));
    options->categorical = join(arena, options->categorical, ",", text_of(&problems->categorical));
    if (text_of(&problems->missing_values))
        options->missing_values = arena_copy_text(arena, text_of(&problems->missing_values));
    options->target = problems->target ? arena_copy_text(arena, problems->target) : options->target;
    options->decimal = problems->decimal ? problems->decimal : options->decimal;
    options->missing = problems->missing ? problems->missing : options->missing;
    options->unseen = problems->unseen ? UNSEEN_BASELINE : options->unseen;
    options->class_target |= problems->logistic;
}
