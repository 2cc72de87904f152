#include "io/table/cells.h"

#include <ctype.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/text/amount.h"
#include "io/text/label.h"
#include "io/text/limits.h"

static void keep_stray(Table *table, Location place, int32_t slot, Field cell, bool is_text) {
    Arena *arena = &table->reader->scratch;
    if (!table->strays[slot])
        table->strays[slot] = ARENA_NEW(arena, Dictionary, 1);
    Dictionary *strays = table->strays[slot];
    if (!strays || strays->count > MOST_STRAY_WORDS)
        return;
    int64_t known = strays->count;
    if (dictionary_add(strays, arena, cell.begin, min_count(field_length(cell), MAX_LABEL_BYTES)) ==
        known) {
        strays->words[known].origin = place;
        strays->words[known].is_text = is_text;
    }
}

static bool is_number_by(Field cell, char point) {
    double value = 0;
    return cell_read(amount_digits(cell), (Notation){point, .certain = true}, &value) ==
           CELL_NUMBER;
}

static void tally_word(Table *table, Location place, int32_t slot, Field cell) {
    const Reader *reader = table->reader;
    SlotTally *tally = &table->slots[slot];
    tally->words++;
    // Once is enough to show that no --decimal helps.
    tally->not_by_point += !tally->not_by_point && !is_number_by(cell, '.');
    tally->not_by_comma += !tally->not_by_comma && !is_number_by(cell, ',');
    if (table->layouts[place.file].point_assumed && !reader->slots.categorical[slot])
        table->files[place.file].commas +=
            cell_shows_decimal_comma(amount_digits(cell), reader->sources[place.file].separator);
}

static void tally_gap(Table *table, Location place, int32_t slot, Field cell) {
    Block *block = &table->reader->block;
    if (table->slots[slot].gaps++ == 0)
        block->first_gaps[slot] = place;
    block->has_gaps = true;
    if (field_length(cell) > 0 && field_length(cell) < MAX_LABEL_BYTES)
        dictionary_add(&table->missing_words, &table->reader->scratch, cell.begin,
                       field_length(cell));
}

static void tally_number(Table *table, Location place, int32_t slot, Field cell) {
    FileTally *file = &table->files[place.file];
    const unsigned char *text = (const unsigned char *)cell.begin;
    if (isalpha(*text) && slot == target_slot(&table->reader->slots))
        file->truths[isupper(text[1]) ? 0 : isupper(text[0]) ? 1 : 2]++;
    if (!table_watches_points(table, place.file) || !memchr(text, '.', (size_t)field_length(cell)))
        return;
    bool grouped = cell_may_group_by_points(cell);
    table->slots[slot].grouped += grouped;
    file->points += !grouped;
    if (grouped && table->first_grouped.line == 0)
        table->first_grouped = place;
}

static bool read_amount(Table *table, Location place, int32_t slot, Field cell, double *value) {
    int64_t mark = amount_read(cell, table->layouts[place.file].notation, value);
    SlotTally *tally = &table->slots[slot];
    tally->amounts += mark != NO_MARK;
    tally->mark_sum += mark;
    tally->mark_squares += mark * mark;
    if (mark != NO_MARK)
        tally_number(table, place, slot, amount_digits(cell));
    return mark != NO_MARK;
}

// A number stands for itself, unless it is an identifier with more digits than a double holds.
static double read_label(const Table *table, Location place, Field cell) {
    double value = 0;
    CellKind kind = cell_read(cell, table->layouts[place.file].notation, &value);
    if (kind == CELL_MISSING)
        return NAN;
    if (kind == CELL_NUMBER && fabs(value) < 0x1p53)
        return value;
    char label[LABEL_SIZE];
    label_from_field(cell, label);
    return extra_label_code(label);
}

double table_read_cell(Table *table, Location place, int32_t slot, Field cell) {
    if (slot_holds_labels(&table->reader->slots, slot))
        return read_label(table, place, cell);
    Levels *levels = table->reader->block.levels[slot];
    int64_t known =
        levels ? dictionary_find(&levels->spellings, cell.begin, field_length(cell)) : -1;
    if (known >= 0) {
        table->slots[slot].words += levels->spellings.words[known].is_text;
        return (double)known;
    }
    double value = 0;
    CellKind kind = cell_read(cell, table->layouts[place.file].notation, &value);
    if (kind == CELL_MISSING) {
        tally_gap(table, place, slot, cell);
        return NAN;
    }
    if (kind == CELL_NUMBER && !levels) {
        tally_number(table, place, slot, cell);
        return value;
    }
    if (kind == CELL_TEXT && !levels && table->takes_amounts[slot] &&
        read_amount(table, place, slot, cell, &value))
        return value;
    if (kind == CELL_TEXT)
        tally_word(table, place, slot, cell);
    if (levels)
        return levels_add(table->reader, levels, place, cell, kind == CELL_TEXT);
    table->slots[slot].infinities += kind == CELL_INFINITE;
    keep_stray(table, place, slot, cell, kind == CELL_TEXT);
    return 0;
}

static void keep_extra(Table *table, int64_t line, Extra extra) {
    Reader *reader = table->reader;
    const Layout *layout = &table->layouts[table->part.file];
    int64_t slot = extra_slot(&reader->slots, extra);
    double value = reader->block.extras[extra][reader->block.rows] = table_next_row(table)[slot];
    if (reader_accepts_extra(reader, slot, value))
        return;
    for (int64_t j = 0; j < layout->heading.width; j++)
        if (layout->slot_of[j] == slot)
            reader_check_extra(reader, (Location){table->part.file, line, j + 1}, slot, value);
}

// A target of text is judged once all is read.
static void check_target(Table *table, int64_t line) {
    Reader *reader = table->reader;
    const Layout *layout = &table->layouts[table->part.file];
    int64_t slot = target_slot(&reader->slots);
    double value = table_next_row(table)[slot];
    if (reader_accepts_target(reader, value) ||
        (reader->block.levels && reader->block.levels[slot]))
        return;
    for (int64_t j = 0; j < layout->heading.width; j++)
        if (layout->slot_of[j] == slot)
            reader_refuse_target(reader, (Location){table->part.file, line, j + 1},
                                 slot_name(&reader->slots, slot), value);
}

void table_finish_row(Table *table, int64_t line) {
    if (table->reader->options->loss)
        check_target(table, line);
    Reader *reader = table->reader;
    Block *block = &reader->block;
    const double *row = table_next_row(table);
    block->target[block->rows] = reader->slots.has_target ? row[target_slot(&reader->slots)] : 0;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        if (block->extras[extra])
            keep_extra(table, line, extra);
    table->files[table->part.file].rows++;
    block->rows++;
}
