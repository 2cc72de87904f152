#include "io/columns/indicators.h"

#include <stdio.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/reader/memory.h"
#include "io/text/label.h"

// Indicators are stored sparse once they make the matrix this wide, and this many times wider.
enum { SPARSE_WIDTH = 256, SPARSE_GROWTH = 8, RELEASE_VALUES = 1 << 20 };
enum { LISTED_BYTES = 160, BYTES_PER_NAME = 128 };

static bool is_category(const Block *block, int64_t slot) {
    return levels_of(block, slot).count > 0;
}

static void name_indicators(Reader *reader, const SourceColumn *column, const char **names) {
    for (int64_t i = !column->all_levels; i < column->levels.count; i++) {
        const char *level = column->levels.items[i][0] ? column->levels.items[i] : "(missing)";
        size_t size = strlen(column->name) + strlen(level) + 2;
        char *name = ARENA_NEW(reader->kept, char, (int64_t)size);
        if (name)
            snprintf(name, size, "%s=%s", column->name, level);
        *names++ = name;
    }
}

static void note_baselines(Reader *reader, const SourceColumn *columns) {
    char list[ERROR_MESSAGE_SIZE / 2] = "";
    int length = 0;
    for (int64_t slot = 0, listed = 0; slot < reader->block.columns; slot++) {
        TextList levels = levels_of(&reader->block, slot);
        if (levels.count == 0 || columns[slot].all_levels)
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

// `listed` counts the imputed cells that have moved so far. They are stored even if they are zero.
static void expand_row(const SourceColumn *columns, const Block *coded, int64_t row, Block *block,
                       int64_t *listed) {
    int64_t entry = block->row_start ? block->row_start[row] : 0;
    for (int64_t slot = 0, first = 0; slot < coded->columns;
         first += source_column_width(&columns[slot++])) {
        const double *cell = &coded->values[row * coded->columns + slot];
        bool category = columns[slot].levels.count > 0;
        bool imputed = *listed < block->imputed_count && block->imputed[*listed].value == cell;
        int64_t offset = category ? (int64_t)*cell - !columns[slot].all_levels : 0;
        if (category ? offset < 0 : *cell == 0 && !imputed)
            continue;
        if (block->row_start)
            block->column[entry] = (int32_t)(first + offset);
        double *place =
            &block->values[block->row_start ? entry++ : row * block->columns + first + offset];
        *place = category ? 1 : *cell;
        if (imputed)
            block->imputed[(*listed)++] = (ImputedCell){row, first, place};
    }
    if (block->row_start)
        block->row_start[row + 1] = entry;
}

// The coded rows are released as they are expanded, so that the two never coexist in full.
static vadmm_status expand_rows(Reader *reader, const SourceColumn *columns, const Block *coded,
                                int64_t width) {
    Block *block = &reader->block;
    bool sparse = width > SPARSE_WIDTH && width > SPARSE_GROWTH * coded->columns;
    TRY(sparse ? block_allocate_sparse(reader, coded->rows, coded->rows * coded->columns)
               : block_allocate_dense(reader, coded->rows, width));
    block->columns = width;
    for (int64_t row = 0, released = 0, listed = 0; row < coded->rows; row++) {
        expand_row(columns, coded, row, block, &listed);
        int64_t done = (row + 1) * coded->columns;
        if (done - released >= RELEASE_VALUES) {
            block_release(coded->values + released, (done - released) * (int64_t)sizeof(double));
            released = done;
        }
    }
    return VADMM_OK;
}

vadmm_status indicators_expand(Reader *reader, const SourceColumn *columns,
                               const char *const **names) {
    Block coded = reader->block;
    int64_t width = 0;
    bool any = false;
    for (int64_t slot = 0; coded.levels && columns && slot < coded.columns; slot++) {
        width += source_column_width(&columns[slot]);
        any |= is_category(&coded, slot);
    }
    if (!any)
        return VADMM_OK;
    TRY(memory_check_width(reader, width, BYTES_PER_NAME));
    const char **expanded = ARENA_NEW(reader->kept, const char *, width + 1);
    TRY(reader_check_memory(reader, expanded));
    for (int64_t slot = 0, first = 0; slot < coded.columns;
         first += source_column_width(&columns[slot++])) {
        expanded[first] = columns[slot].name;
        name_indicators(reader, &columns[slot], expanded + first);
    }
    *names = expanded;
    if (!reader->options->schema)
        note_baselines(reader, columns);
    reader->block.memory = (Arena){0};
    reader->block.values = NULL;
    vadmm_status status = expand_rows(reader, columns, &coded, width);
    arena_free(&coded.memory);
    return status;
}
