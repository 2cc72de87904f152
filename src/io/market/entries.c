// The format is NIST's, with the vectors of fast_matrix_market.
#include "io/market/entries.h"

#include "io/text/label.h"
#include "io/text/number.h"

// Beyond any memory, and far enough from overflow.
static const double MOST_ROWS_OR_ENTRIES = 1e14;

static const char *parse_banner(const Record *record, MarketHeader *header) {
    const char *text = record->begin + strspn(record->begin, " \t%");
    Field words[5];
    for (int i = 0; i < 5; i++)
        words[i] = next_word(&text, record->end);
    header->vector = field_is(words[1], "vector");
    header->coordinate = field_is(words[2], "coordinate");
    header->pattern = field_is(words[3], "pattern");
    header->mirror = field_is(words[4], "symmetric") + field_is(words[4], "hermitian") -
                     field_is(words[4], "skew-symmetric");
    if (field_is(words[3], "complex"))
        return "the matrix is complex, and only real, integer and pattern data can be fitted";
    bool numeric = field_is(words[3], "real") || field_is(words[3], "double") ||
                   field_is(words[3], "integer") || field_is(words[3], "unsigned-integer");
    bool valid = field_is(words[0], "matrixmarket") &&
                 (header->vector || field_is(words[1], "matrix")) &&
                 (header->coordinate || field_is(words[2], "array")) &&
                 (numeric || (header->pattern && header->coordinate)) &&
                 (header->mirror || field_is(words[4], "general") || !field_length(words[4]));
    return valid ? NULL
                 : "expected a banner such as '%%MatrixMarket matrix coordinate real general'";
}

static bool take_count(const char **text, const char *end, int64_t *count) {
    const char *stop = count_scan(skip_blanks(*text, end), count);
    *text = stop ? stop : *text;
    return stop && (stop == end || is_blank(*stop));
}

static const char *parse_sizes(const Record *record, MarketHeader *header) {
    const char *text = record->begin;
    header->columns = 1;
    if (!take_count(&text, record->end, &header->rows) ||
        (!header->vector && !take_count(&text, record->end, &header->columns)) ||
        (header->coordinate && !take_count(&text, record->end, &header->entries)) ||
        skip_blanks(text, record->end) < record->end)
        return header->coordinate ? "expected the numbers of rows, columns and entries"
                                  : "expected the numbers of rows and columns";
    if (header->mirror && header->rows != header->columns)
        return "a symmetric matrix must be square";
    double size = (double)header->rows * (header->coordinate ? 1 : (double)header->columns);
    if (size > MOST_ROWS_OR_ENTRIES || header->columns == 0)
        return size > 0 && header->columns > 0 ? "the header claims more than any memory can hold"
                                               : "the matrix has no columns";
    if (!header->coordinate)
        header->entries = header->mirror ? header->rows * (header->rows + header->mirror) / 2
                                         : header->rows * header->columns;
    return NULL;
}

static const char *parse_header(Records *records, MarketHeader *header, Error *error) {
    bool has_banner = false;
    for (Record record; records_next(records, &record, error);) {
        RecordKind kind = record_kind(&record, 0);
        if (kind == RECORD_BLANK || (has_banner && kind == RECORD_COMMENT))
            continue;
        const char *cause = (has_banner ? parse_sizes : parse_banner)(&record, header);
        if (cause || has_banner)
            return cause;
        has_banner = true;
    }
    return "the file ends before the sizes of its matrix";
}

vadmm_status market_read_header(Reader *reader, int64_t file, MarketHeader *header) {
    Source *source = &reader->sources[file];
    Records records;
    records_open(&records, source, source->start, source->start_line, reader->error);
    const char *cause = parse_header(&records, header, reader->error);
    source->start = records_position(&records);
    source->start_line = records.lines;
    records_close(&records);
    if (cause)
        return FAULT(reader, (Location){file, source->start_line, 0}, NULL, "%s", cause);
    header->transposed = reader->reads_targets && header->rows == 1;
    source->rows = header->transposed ? header->columns : header->rows;
    return VADMM_OK;
}

void market_rewind(MarketCursor *cursor) {
    partition_rewind(&cursor->part);
    cursor->text = NULL;
    cursor->file = -1;
    cursor->has_image = false;
}

// Arrays go column by column; symmetric ones start each at the diagonal, skew ones below it.
static int64_t top_row(const MarketHeader *header, int64_t column) {
    return header->mirror ? column + (header->mirror < 0) : 0;
}

static void advance(MarketCursor *cursor, const MarketHeader *header, int64_t values) {
    cursor->row += values;
    while (cursor->row >= header->rows && cursor->column < header->columns)
        cursor->row += top_row(header, ++cursor->column) - header->rows;
}

static void enter_file(MarketCursor *cursor) {
    const Partition *part = &cursor->part;
    const MarketHeader *header = &cursor->headers[part->file];
    int64_t before = part->from.entries - part->file_start[part->file].entries;
    cursor->file = part->file;
    cursor->column = 0;
    cursor->row = top_row(header, 0);
    if (!header->coordinate)
        advance(cursor, header, before > 0 ? before : 0);
}

static double take_value(MarketCursor *cursor, Location place) {
    const char *end = cursor->record.end;
    const char *text = skip_blanks(cursor->text, end);
    double value = 0;
    cursor->text = number_scan(text, end, '.', &value);
    if (cursor->text && (cursor->text == end || is_blank(*cursor->text)))
        return value;
    cursor->text = text;
    return reader_number(cursor->reader, place, next_word(&cursor->text, end));
}

static bool take_coordinates(MarketCursor *cursor, const MarketHeader *header, Location place,
                             Entry *entry) {
    const char *end = cursor->record.end;
    int64_t row = 0;
    int64_t column = 1;
    bool valid = take_count(&cursor->text, end, &row) &&
                 (header->vector || take_count(&cursor->text, end, &column)) &&
                 (header->pattern || skip_blanks(cursor->text, end) < end);
    *entry =
        (Entry){row - 1, column - 1, valid && !header->pattern ? take_value(cursor, place) : 1};
    valid &= skip_blanks(cursor->text, end) == end;
    cursor->text = NULL;
    if (!valid)
        reader_fault(cursor->reader, place, NULL, "expected a row%s%s, not '%s'",
                     header->vector ? "" : ", a column", header->pattern ? "" : " and a value",
                     excerpt_of((Field){.begin = cursor->record.begin, .end = end}).text);
    return valid;
}

static bool take_entry(MarketCursor *cursor, MarketHeader *header, Entry *entry) {
    Location place = {cursor->file, cursor->record.line, 0};
    if (!header->coordinate) {
        *entry = (Entry){cursor->row, cursor->column, take_value(cursor, place)};
        advance(cursor, header, 1);
    } else if (!take_coordinates(cursor, header, place, entry)) {
        return false;
    }
    if (entry->row < 0 || entry->row >= header->rows || entry->column < 0 ||
        entry->column >= header->columns) {
        const char *text = cursor->record.begin;
        Field row = next_word(&text, cursor->record.end);
        Field column = next_word(&text, cursor->record.end);
        reader_fault(cursor->reader, place, NULL,
                     "entry (%s, %s) lies outside the %lld x %lld matrix; indices count from 1",
                     excerpt_of(row).text, header->vector ? "1" : excerpt_of(column).text,
                     (long long)header->rows, (long long)header->columns);
        return false;
    }
    if (header->transposed)
        *entry = (Entry){entry->column, entry->row, entry->value};
    cursor->has_image = header->mirror && entry->row != entry->column;
    header->has_side[entry->row < entry->column] |= cursor->has_image;
    cursor->image =
        (Entry){header->first_row + entry->column, entry->row, header->mirror * entry->value};
    entry->row += header->first_row;
    return true;
}

static bool next_stored(MarketCursor *cursor, Entry *entry) {
    for (;;) {
        if (!cursor->text || skip_blanks(cursor->text, cursor->record.end) == cursor->record.end) {
            cursor->text = NULL;
            if (!partition_next(&cursor->part, &cursor->record))
                return false;
            cursor->text = cursor->record.begin;
            if (cursor->file != cursor->part.file)
                enter_file(cursor);
        }
        if (take_entry(cursor, &cursor->headers[cursor->file], entry))
            return true;
    }
}

bool market_next(MarketCursor *cursor, Entry *entry) {
    bool is_image = cursor->has_image;
    cursor->has_image = false;
    if (is_image)
        *entry = cursor->image;
    else if (!next_stored(cursor, entry))
        return false;
    int32_t slot = cursor->slot_of ? cursor->slot_of[entry->column] : NO_SLOT;
    if (slot > target_slot(&cursor->reader->slots))
        reader_check_extra(cursor->reader, (Location){cursor->file, cursor->record.line, 0}, slot,
                           entry->value);
    return true;
}
