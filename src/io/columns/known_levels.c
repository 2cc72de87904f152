#include "io/columns/known_levels.h"

#include "io/reader/problems.h"
#include "io/text/label.h"

static UnseenRule unseen_rule(const ReadOptions *options) {
    return options->unseen ? options->unseen : options->automatic ? UNSEEN_BASELINE : UNSEEN_ERROR;
}

// Gives each cell its level in the model, and returns how many rows on all ranks have none.
static int64_t apply_numbers(TextColumn *column, const int64_t *numbers) {
    Reader *reader = column->reader;
    bool as_missing =
        text_column_is_target(column) || unseen_rule(reader->options) == UNSEEN_MISSING;
    int64_t unseen = 0;
    text_column_renumber(column, numbers);
    for (int64_t row = 0; row < reader->block.rows; row++) {
        double *cell = text_column_cell(column, row);
        unseen += *cell == NO_LEVEL;
        *cell = *cell == NO_LEVEL && as_missing ? NAN : *cell;
    }
    reader->block.has_gaps |= unseen > 0 && as_missing;
    team_sum_counts(reader->team, &unseen, 1);
    return unseen;
}

vadmm_status known_levels_apply(TextColumn *column, TextList known) {
    Reader *reader = column->reader;
    int64_t *numbers = ARENA_NEW(&column->arena, int64_t, column->spellings->count);
    for (int64_t i = 0; i < known.count; i++)
        dictionary_add(&column->shared, &column->arena, known.items[i],
                       (int64_t)strlen(known.items[i]));
    TRY(team_check_memory(reader->team, &column->arena, reader->error));
    for (int64_t i = 0; i < column->spellings->count; i++)
        numbers[i] = text_column_number(column, i);
    long long unseen = apply_numbers(column, numbers);
    const char *name = slot_name(&reader->slots, column->slot);
    UnseenRule rule = unseen_rule(reader->options);
    if (unseen > 0 && rule != UNSEEN_ERROR)
        reader_note(reader, "column '%s' has a level that the model has not seen in %lld row%s, %s",
                    excerpt_of_text(name ? name : problems_column(reader, column->slot)).text,
                    unseen, plural_ending(unseen),
                    text_column_is_target(column) ? "which the score leaves out"
                    : rule == UNSEEN_MISSING      ? "taken as missing"
                                                  : "where it sets no indicator");
    if (unseen == 0 || rule != UNSEEN_ERROR)
        return VADMM_OK;
    for (int64_t i = 0; i < column->spellings->count; i++)
        if (numbers[i] == NO_LEVEL)
            reader_fault(reader, column->spellings->words[i].origin, name,
                         "the category '%s' is unseen: the model knows only %lld others, such as "
                         "'%s', and %lld row%s none of them",
                         excerpt_of_text(column->labels.items[i]).text, (long long)known.count,
                         excerpt_of_text(known.items[0]).text, unseen,
                         unseen == 1 ? " has" : "s have");
    reader->problems->unseen = true;
    return problems_agree(reader, column->slot, REMEDY_OTHER,
                          "correct it, or use --unseen baseline or --unseen missing");
}
