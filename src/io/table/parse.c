#include "io/table/parse.h"

#include <ctype.h>

#include "base/vector.h"
#include "io/text/number.h"

static const char *name_at(const Table *table, Location place) {
    return heading_name(&table->layouts[place.file].heading, place.column - 1);
}

static void count_word(Table *table, Location place, int32_t slot, Field cell) {
    Reader *reader = table->reader;
    if (table->words[slot]++ == 0) {
        BadCell bad = {place, excerpt_of(cell)};
        table->first_word[slot] = arena_copy(&reader->scratch, &bad, 1, sizeof bad);
    }
    if (table->layouts[place.file].point_assumed && !reader->slots.categorical[slot])
        table->commas[place.file] +=
            cell_shows_decimal_comma(cell, reader->sources[place.file].separator);
}

static double add_level(Table *table, Location place, int32_t slot, Field cell, bool is_text) {
    Levels *levels = table->reader->block.levels[slot];
    Dictionary *spellings = &levels->spellings;
    if (spellings->count > MAX_LEVELS)
        return 0;
    int64_t length = field_length(cell);
    levels->too_long |= length > MAX_LABEL_BYTES;
    int64_t number = dictionary_add(spellings, &table->reader->scratch, cell.begin,
                                    length > MAX_LABEL_BYTES ? MAX_LABEL_BYTES : length);
    if (number < 0)
        return 0;
    Word *word = &spellings->words[number];
    if (word->origin.line == 0)
        word->origin = place;
    word->is_text = is_text;
    return (double)number;
}

static double read_cell(Table *table, Location place, int32_t slot, Field cell) {
    const Levels *levels = table->holds_text[slot] ? table->reader->block.levels[slot] : NULL;
    int64_t known =
        levels ? dictionary_find(&levels->spellings, cell.begin, field_length(cell)) : -1;
    if (known >= 0) {
        table->words[slot] += levels->spellings.words[known].is_text;
        return (double)known;
    }
    double value = 0;
    CellKind kind = cell_read(cell, table->layouts[place.file].notation, &value);
    table->gaps[slot] += kind == CELL_MISSING;
    if (kind == CELL_TEXT)
        count_word(table, place, slot, cell);
    if (levels && kind != CELL_MISSING)
        return add_level(table, place, slot, cell, kind == CELL_TEXT);
    if (kind == CELL_MISSING || kind == CELL_INFINITE)
        reader_odd_value(table->reader, place, name_at(table, place), value,
                         slot == target_slot(&table->reader->slots));
    return value;
}

static void report_length(Table *table, const Record *record, char separator) {
    int64_t count = 0;
    Fields fields = {record->begin, record->end, separator};
    for (Field field; fields_next(&fields, &field); count++)
        if (field.broken)
            return;
    const Heading *heading = &table->layouts[table->part.file].heading;
    reader_fault(table->reader, (Location){table->part.file, record->line, 0}, NULL,
                 "%lld cell%s, where the table has %lld columns; correct the row, quote cells that "
                 "hold the separator, or see --separator and --skip-lines",
                 (long long)count, count == 1 ? "" : "s", (long long)heading->width);
}

// Takes any cell that is not a plain number. False if the row has no more.
static bool read_field(Table *table, Location place, Fields *fields, double *row) {
    const Layout *layout = &table->layouts[place.file];
    int64_t column = place.column - 1;
    Field cell;
    if (!fields_next(fields, &cell))
        return false;
    if (cell.broken)
        reader_fault(table->reader, place, name_at(table, place),
                     "the quote that opens '%s' is not closed where the cell ends; a quote inside "
                     "a cell must be doubled",
                     excerpt_of(cell).text);
    int32_t slot = layout->slot_of[column];
    if (slot != NO_SLOT)
        row[slot] = read_cell(table, place, slot, cell);
    else if (field_length(cell) > 0 && heading_kind(&layout->heading, column) == COLUMN_SPACER)
        reader_fault(table->reader, place, NULL,
                     "'%s' stands in a column that has no name and is empty above; name the "
                     "column, or leave it out with --ignore %lld",
                     excerpt_of(cell).text, (long long)place.column);
    return true;
}

// Beyond the last column a row may have separators, and nothing else.
static bool ends_here(Fields *fields) {
    for (Field field; fields_next(fields, &field);)
        if (field_length(field) > 0)
            return false;
    return true;
}

// Reads plain numbers from `column` on, for as long as there are any. Returns the next column.
VECTORISED static int64_t read_numbers(const Table *table, int64_t column, Fields *fields,
                                       double *row) {
    const Layout *layout = &table->layouts[table->part.file];
    const int32_t *slot_of = layout->slot_of;
    const bool *holds_text = table->holds_text;
    const int64_t width = layout->heading.width;
    const char separator = fields->separator;
    const char point = layout->notation.point;
    const char *text = fields->next;
    const char *end = fields->end;
    for (; column < width && text < end; column++) {
        int32_t slot = slot_of[column];
        if (slot == NO_SLOT || holds_text[slot])
            break;
        while (*text == ' ')
            text++;
        const char *stop = number_scan(text, end, point, &row[slot]);
        if (!stop || !(is_separator(*stop, separator) || stop == end))
            break;
        text = stop + 1;
    }
    fields->next = text;
    return column;
}

static void read_row(Table *table, const Record *record, double *row) {
    const int64_t file = table->part.file;
    const Layout *layout = &table->layouts[file];
    Fields fields = {record->begin, record->end, table->reader->sources[file].separator};
    int64_t column = 0;
    for (;; column++) {
        if (layout->notation.point != fields.separator)
            column = read_numbers(table, column, &fields, row);
        if (column == layout->heading.width ||
            !read_field(table, (Location){file, record->line, column + 1}, &fields, row))
            break;
    }
    if (column < layout->heading.width || !ends_here(&fields))
        report_length(table, record, fields.separator);
}

// "#note" is a comment only where it cannot be a row.
static bool is_tight_comment(const Table *table, const Record *record) {
    if (record->begin[0] != '#' || !isalpha((unsigned char)record->begin[1]) ||
        record->begin[2] == '/')
        return false;
    Fields fields = {record->begin, record->end, table->part.records.separator};
    Field field;
    for (int64_t j = 0; j < table->layouts[table->part.file].heading.width; j++)
        if (!fields_next(&fields, &field))
            return j == 1 || fields.separator == ' ';
    return fields.separator == ' ' && !ends_here(&fields);
}

static void check_for_totals(Table *table, const Record *record) {
    const Partition *part = &table->part;
    Fields fields = {record->begin, record->end, part->records.separator};
    Field first;
    if (part->row + 1 < part->file_start[part->file + 1].rows || !fields_next(&fields, &first))
        return;
    int32_t slot = table->layouts[part->file].slot_of[0];
    bool wanted = slot != NO_SLOT && table->reader->slots.categorical[slot];
    if (!wanted && (field_is(first, "total") || field_is(first, "totals") ||
                    field_is(first, "grand total") || field_is(first, "sum")))
        reader_fault(table->reader, (Location){part->file, record->line, 0}, NULL,
                     "the last row, '%s', looks like totals; remove it, or keep it with "
                     "--categorical 1",
                     excerpt_of(first).text);
}

static void take_target_and_weight(Table *table, const Record *record, const double *row) {
    Reader *reader = table->reader;
    Block *block = &reader->block;
    block->target[block->rows] = reader->slots.has_target ? row[target_slot(&reader->slots)] : 0;
    if (!block->weights)
        return;
    double weight = block->weights[block->rows] = row[weight_slot(&reader->slots)];
    const Layout *layout = &table->layouts[table->part.file];
    for (int64_t j = 0; weight < 0 && j < layout->heading.width; j++)
        if (layout->slot_of[j] == weight_slot(&reader->slots))
            reader_check_weight(reader, (Location){table->part.file, record->line, j + 1}, weight);
}

void table_parse(Table *table) {
    Block *block = &table->reader->block;
    block->rows = 0;
    partition_rewind(&table->part);
    for (Record record; partition_next(&table->part, &record);) {
        if (table->layouts[table->part.file].heading.width == 0) {
            partition_changed(&table->part);
        } else if (!is_tight_comment(table, &record)) {
            // The target and the weight land in the next row's place, and move out before it.
            double *row = block->values + block->rows * block->columns;
            read_row(table, &record, row);
            take_target_and_weight(table, &record, row);
            check_for_totals(table, &record);
            table->rows[table->part.file]++;
            block->rows++;
        }
    }
    partition_rewind(&table->part);
}
