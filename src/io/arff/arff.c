// A row is "1.5, red, ?" or, sparse, "{0 1.5, 2 ?}", where indices count from 0 and a value that is
// left out is 0 or the attribute's first level.
#include "io/arff/arff.h"

#include "io/arff/header.h"
#include "io/arff/tokens.h"
#include "io/table/passes.h"
#include "io/text/label.h"
#include "io/text/number.h"

typedef struct {
    Table *table;
    const Layout *layout;
    Location line;
    Tokens tokens;
} Row;

static void store(Row *row, int64_t column, Field cell) {
    Location place = {row->line.file, row->line.line, column + 1};
    const Dictionary *declared = &row->layout->declared[column];
    int32_t slot = row->layout->slot_of[column];
    double value = 0;
    if (cell.broken)
        reader_fault(row->table->reader, place, table_column_name(row->table, place),
                     "the quote that opens '%s' is not closed", excerpt_of(cell).text);
    if (slot == NO_SLOT)
        return;
    if (field_length(cell) == 1 && *cell.begin == '?')
        cell.end = cell.begin; // missing, whatever --missing-values says
    if (declared->count > 0 && dictionary_find(declared, cell.begin, field_length(cell)) < 0 &&
        cell_read(cell, row->layout->notation, &value) != CELL_MISSING)
        reader_fault(
            row->table->reader, place, table_column_name(row->table, place),
            "'%s' is not among the attribute's levels; correct it, or add it to the header",
            excerpt_of(cell).text);
    table_next_row(row->table)[slot] = table_read_cell(row->table, place, slot, cell);
}

static void store_omitted(Row *row, int64_t column) {
    const Dictionary *declared = &row->layout->declared[column];
    int32_t slot = row->layout->slot_of[column];
    Word first = declared->count > 0 ? declared->words[0] : (Word){.text = "0", .length = 1};
    if (slot != NO_SLOT && (declared->count > 0 || row->table->holds_text[slot]))
        store(row, column, (Field){.begin = first.text, .end = first.text + first.length});
    else if (slot != NO_SLOT)
        table_next_row(row->table)[slot] = 0;
}

static const char *read_sparse(Row *row) {
    Tokens *tokens = &row->tokens;
    const int64_t width = row->layout->heading.width;
    int64_t column = 0;
    for (; !tokens_take(tokens, '}'); tokens_take(tokens, ',')) {
        int64_t index = 0;
        const char *after = count_scan(tokens->next, &index);
        if (!after || !is_blank(*after))
            return "a sparse row must be as in {0 1.5, 3 red}";
        if (index < column || index >= width)
            return "the indices of a sparse row must rise, from 0 to one less than the attributes";
        while (column < index)
            store_omitted(row, column++);
        tokens->next = after;
        store(row, column++, tokens_value(tokens, true));
    }
    while (column < width)
        store_omitted(row, column++);
    return NULL;
}

static const char *read_dense(Row *row) {
    Tokens *tokens = &row->tokens;
    bool commas = memchr(tokens->next, ',', (size_t)(tokens->end - tokens->next));
    for (int64_t column = 0; column < row->layout->heading.width; column++) {
        if (column > 0 && !tokens_take(tokens, ',') && !tokens_peek(tokens))
            return "the row has fewer values than there are attributes";
        store(row, column, tokens_value(tokens, commas));
    }
    return NULL;
}

static const char *read_row(Row *row) {
    Tokens *tokens = &row->tokens;
    const char *cause = tokens_take(tokens, '{') ? read_sparse(row) : read_dense(row);
    tokens_take(tokens, ',');
    if (cause || !tokens_peek(tokens))
        return cause;
    return tokens_peek(tokens) == '{'
               ? "the row has a weight in braces; make the weights an attribute, and name it with "
                 "--weights"
               : "the row has more values than there are attributes; quote those that hold a comma";
}

static void parse_record(Table *table, const Record *record, RecordKind kind) {
    Row row;
    row.table = table;
    row.layout = &table->layouts[table->part.file];
    row.line = (Location){table->part.file, record->line, 0};
    row.tokens.next = record->begin;
    row.tokens.end = record->end;
    // Only % starts a comment here; # may start a value.
    if (kind == RECORD_COMMENT && !tokens_peek(&row.tokens)) {
        table->files[table->part.file].comments++;
        return;
    }
    const char *cause = read_row(&row);
    if (cause)
        reader_fault(table->reader, row.line, NULL, "%s", cause);
    table_finish_row(table, record->line);
}

vadmm_status arff_read(Reader *reader) {
    return table_read_as(reader, &(TableSyntax){arff_read_header, parse_record});
}
