#include "io/table/parse.h"

#include <ctype.h>

#include "base/vector.h"
#include "io/text/amount.h"
#include "io/text/label.h"
#include "io/text/number.h"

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
        reader_fault(table->reader, place, table_column_name(table, place),
                     "the quote that opens '%s' is not closed where the cell ends; a quote inside "
                     "a cell must be doubled",
                     excerpt_of(cell).text);
    int32_t slot = layout->slot_of[column];
    if (slot != NO_SLOT)
        row[slot] = table_read_cell(table, place, slot, cell);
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
    // A point that is in doubt must stop the scan, to be tallied.
    const char point =
        (char)(table_watches_points(table, table->part.file) ? 0x7f : layout->notation.point);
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
    const MissingWords *missing = layout->notation.missing;
    bool scans = layout->notation.point != fields.separator && !(missing && missing->has_codes);
    int64_t column = 0;
    for (;; column++) {
        if (scans)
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

// A line that starts with "# " is a row if the first column may hold such text, it has the table's
// cells, and it is not all prose where the table has numbers.
static bool comment_is_row(const Table *table, const Record *record) {
    const Layout *layout = &table->layouts[table->part.file];
    int32_t first = layout->slot_of[0];
    if (!layout->text_leads && (first == NO_SLOT || !table->reader->slots.categorical[first]))
        return false;
    Fields fields = {record->begin, record->end, table->part.records.separator};
    int64_t counts[CELL_TEXT + 1] = {0};
    for (int64_t j = 0; j < layout->heading.width; j++) {
        Field cell;
        double value = 0;
        if (!fields_next(&fields, &cell) || cell.broken)
            return false;
        if (j > 0 && !layout->seems_text[j])
            counts[cell_read(amount_digits(cell), layout->notation, &value)]++;
    }
    return ends_here(&fields) && (counts[CELL_NUMBER] > 0 || counts[CELL_TEXT] == 0);
}

// Predictions, and targets from another file, go by the order of the rows, so there a row of empty
// cells must keep its place. Those that end a file displace nothing.
static bool keeps_empty_row(const Table *table, RecordKind kind) {
    const ReadOptions *options = table->reader->options;
    if (!partition_is_past_text(&table->part))
        return options->schema || options->target_files.count > 0;
    return options->schema && options->target_files.count == 0 && kind == RECORD_EMPTY_CELLS &&
           reader_missing_rule(table->reader) != MISSING_ERROR;
}

static void read_empty_row(Table *table, const Record *record, double *row) {
    const int64_t file = table->part.file;
    const Layout *layout = &table->layouts[file];
    for (int64_t j = 0; j < layout->heading.width; j++)
        if (layout->slot_of[j] != NO_SLOT)
            row[layout->slot_of[j]] =
                table_read_cell(table, (Location){file, record->line, j + 1}, layout->slot_of[j],
                                (Field){.begin = record->end, .end = record->end});
}

static bool holds_totals(const Table *table, const Record *record) {
    const Partition *part = &table->part;
    Fields fields = {record->begin, record->end, part->records.separator};
    Field first;
    if (part->row + 1 < part->file_start[part->file + 1].rows || table->reader->options->schema ||
        !fields_next(&fields, &first))
        return false;
    int32_t slot = table->layouts[part->file].slot_of[0];
    return (slot == NO_SLOT || !table->reader->slots.categorical[slot]) &&
           (field_is(first, "total") || field_is(first, "totals") ||
            field_is(first, "grand total") || field_is(first, "sum"));
}

void table_parse_record(Table *table, const Record *record, RecordKind kind) {
    FileTally *tally = &table->files[table->part.file];
    bool has_columns = table->layouts[table->part.file].heading.width > 0;
    if (kind == RECORD_ROW && !has_columns) {
        partition_changed(&table->part);
    } else if (kind == RECORD_BLANK || kind == RECORD_EMPTY_CELLS) {
        bool kept = has_columns && keeps_empty_row(table, kind);
        tally->empties += !kept && kind == RECORD_EMPTY_CELLS;
        if (!kept)
            return;
        read_empty_row(table, record, table_next_row(table));
        table_finish_row(table, record->line);
    } else if (kind == RECORD_ROW ? is_tight_comment(table, record)
                                  : !has_columns || !comment_is_row(table, record)) {
        tally->comments++;
    } else if (holds_totals(table, record)) {
        tally->totals++;
        if (table->first_total.line == 0)
            table->first_total = (Location){table->part.file, record->line, 0};
    } else {
        read_row(table, record, table_next_row(table));
        table_finish_row(table, record->line);
    }
}
