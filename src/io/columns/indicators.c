#include "io/columns/indicators.h"

#include <stdio.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/reader/memory.h"
#include "io/text/label.h"

// Indicators are stored sparse once they make the matrix this wide, and this many times wider.
enum { SPARSE_WIDTH = 256, SPARSE_GROWTH = 8, RELEASE_VALUES = 1 << 20 };
enum { LISTED_BYTES = 160 };

static bool is_category(const Block *block, int64_t slot) {
    return levels_of(block, slot).count > 0;
}

static int64_t width_of(const Block *block, int64_t slot) {
    return is_category(block, slot) ? levels_of(block, slot).count - 1 : 1;
}

static void name_indicators(Reader *reader, int64_t slot, const char **names) {
    TextList levels = levels_of(&reader->block, slot);
    const char *column = reader->slots.names[slot];
    for (int64_t i = 1; i < levels.count; i++) {
        size_t size = strlen(column) + strlen(levels.items[i]) + 2;
        char *name = ARENA_NEW(reader->kept, char, (int64_t)size);
        if (name)
            snprintf(name, size, "%s=%s", column, levels.items[i]);
        names[i - 1] = name;
    }
}

static void note_baselines(Reader *reader) {
    char list[ERROR_MESSAGE_SIZE / 2] = "";
    int length = 0;
    for (int64_t slot = 0, listed = 0; slot < reader->block.columns; slot++) {
        TextList levels = levels_of(&reader->block, slot);
        if (levels.count == 0)
            continue;
        Excerpt name = excerpt_of_text(reader->slots.names[slot]);
        Excerpt baseline = excerpt_of_text(levels.items[0]);
        if (levels.count == 1)
            reader_note(reader, "column '%s' is always '%s', and gives no feature", name.text,
                        baseline.text);
        else if (length < LISTED_BYTES)
            length += snprintf(list + length, sizeof list - (size_t)length, "%s%s=%s",
                               listed++ > 0 ? ", " : "", name.text, baseline.text);
        else
            snprintf(list + length, sizeof list - (size_t)length, ", ...");
    }
    if (length > 0)
        reader_note(reader, "categories became indicators; the baselines are %s", list);
}

static void expand_row(const Block *coded, int64_t row, Block *block) {
    int64_t entry = block->row_start ? block->row_start[row] : 0;
    for (int64_t slot = 0, first = 0; slot < coded->columns; first += width_of(coded, slot++)) {
        double value = coded->values[row * coded->columns + slot];
        if (value == 0)
            continue;
        int64_t column = is_category(coded, slot) ? first + (int64_t)value - 1 : first;
        if (block->row_start)
            block->column[entry] = (int32_t)column;
        block->values[block->row_start ? entry++ : row * block->columns + column] =
            is_category(coded, slot) ? 1 : value;
    }
    if (block->row_start)
        block->row_start[row + 1] = entry;
}

// The coded rows are released as they are expanded, so that the two never coexist in full.
static vadmm_status expand_rows(Reader *reader, const Block *coded, int64_t width) {
    Block *block = &reader->block;
    bool sparse = width > SPARSE_WIDTH && width > SPARSE_GROWTH * coded->columns;
    TRY(sparse ? block_allocate_sparse(reader, coded->rows, coded->rows * coded->columns)
               : block_allocate_dense(reader, coded->rows, width));
    block->columns = width;
    for (int64_t row = 0, released = 0; row < coded->rows; row++) {
        expand_row(coded, row, block);
        int64_t done = (row + 1) * coded->columns;
        if (done - released >= RELEASE_VALUES) {
            block_release(coded->values + released, (done - released) * (int64_t)sizeof(double));
            released = done;
        }
    }
    return VADMM_OK;
}

vadmm_status categories_expand(Reader *reader, const char *const **names) {
    Block coded = reader->block;
    int64_t width = 0;
    bool any = false;
    for (int64_t slot = 0; coded.levels && slot < coded.columns; slot++) {
        width += width_of(&coded, slot);
        any |= is_category(&coded, slot);
    }
    *names = reader->slots.names;
    if (!any)
        return VADMM_OK;
    TRY(block_check_width(reader, width));
    const char **expanded = ARENA_NEW(reader->kept, const char *, width + 1);
    TRY(reader_check_memory(reader, expanded));
    for (int64_t slot = 0, first = 0; slot < coded.columns; first += width_of(&coded, slot++)) {
        expanded[first] = reader->slots.names[slot];
        if (is_category(&coded, slot))
            name_indicators(reader, slot, expanded + first);
    }
    *names = expanded;
    if (!reader->options->schema)
        note_baselines(reader);
    reader->block.memory = (Arena){0};
    vadmm_status status = expand_rows(reader, &coded, width);
    arena_free(&coded.memory);
    return status;
}
