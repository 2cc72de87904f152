#include "io/arff/header.h"

#include "base/vector.h"
#include "io/arff/tokens.h"
#include "io/text/label.h"

typedef struct {
    Field name;
    Dictionary levels;
    bool is_text;
} Attribute;

typedef struct {
    Reader *reader;
    Location place;
    Tokens tokens;
    Archive attributes;
    int64_t count, comments;
} Declarations;

static bool is_one_of(Field word, const char *first, const char *second, const char *third) {
    return field_is(word, first) || field_is(word, second) || field_is(word, third);
}

static const char *read_levels(Declarations *header, Attribute *attribute) {
    Tokens *tokens = &header->tokens;
    bool commas = memchr(tokens->next, ',', (size_t)(tokens->end - tokens->next));
    while (!tokens_take(tokens, '}')) {
        if (tokens_take(tokens, ','))
            continue;
        char first = tokens_peek(tokens);
        Field level = tokens_value(tokens, commas);
        if (!first || first == '{' || level.broken)
            return "the list of levels, or a quote in it, is not closed";
        if (field_length(level) == 0 || field_is(level, "?"))
            continue;
        int64_t number = dictionary_add(&attribute->levels, &header->reader->scratch, level.begin,
                                        field_length(level));
        if (number >= 0)
            attribute->levels.words[number].origin =
                (Location){header->place.file, header->place.line, header->count + 1};
        attribute->is_text |= cell_read(level, PLAIN_NOTATION, &(double){0}) != CELL_NUMBER;
    }
    return attribute->levels.count > 0 ? NULL : "the list of levels is empty";
}

static const char *read_type(Declarations *header, Attribute *attribute) {
    if (tokens_take(&header->tokens, '{'))
        return read_levels(header, attribute);
    Field type = tokens_value(&header->tokens, false);
    attribute->is_text = field_is(type, "string") || field_is(type, "date");
    if (attribute->is_text || is_one_of(type, "numeric", "real", "integer"))
        return NULL;
    return field_is(type, "relational")
               ? "a relational attribute holds several rows in one cell; flatten it first"
               : "the type must be numeric, real, integer, string, date or a list such as {a,b}";
}

static const char *read_attribute(Declarations *header) {
    Field name = tokens_value(&header->tokens, false);
    char *copy = ARENA_NEW(&header->reader->scratch, char, field_length(name) + 1);
    if (name.broken || field_length(name) == 0 || !copy)
        return "expected @attribute NAME TYPE";
    if (header->count == MAX_TABLE_COLUMNS)
        return "more attributes than a table's limit; save so wide a matrix as LIBSVM or .npz";
    Attribute attribute = {
        .name = {.begin = copy, .end = mempcpy(copy, name.begin, (size_t)field_length(name))}};
    const char *cause = read_type(header, &attribute);
    ARCHIVE_VALUE(&header->attributes, attribute);
    header->count++;
    return cause;
}

static const char *read_declarations(Declarations *header, Records *records) {
    for (Record record; records_next(records, &record, header->reader->error);) {
        header->place.line = record.line;
        header->tokens.next = record.begin;
        header->tokens.end = record.end;
        RecordKind kind = record_kind(&record, 0);
        header->comments += kind == RECORD_COMMENT;
        if (kind != RECORD_ROW)
            continue;
        Field keyword = tokens_value(&header->tokens, false);
        if (!is_one_of(keyword, "@relation", "@attribute", "@data"))
            return "expected @relation, @attribute or @data";
        if (field_is(keyword, "@data"))
            return header->count == 0             ? "no @attribute comes before @data"
                   : tokens_peek(&header->tokens) ? "the rows must start on the line after @data"
                                                  : NULL;
        const char *cause = field_is(keyword, "@attribute") ? read_attribute(header) : NULL;
        if (cause)
            return cause;
    }
    return "the file ends before a line @data";
}

static vadmm_status fill_layout(const Declarations *header, Layout *layout) {
    static const char *const WORDS[] = {"?", "NaN"};
    static const MissingWords QUESTION_MARK = {.words = WORDS, .count = 2};
    Reader *reader = header->reader;
    const Attribute *attributes = (const Attribute *)(void *)header->attributes.bytes;
    *layout = (Layout){
        .heading = {header->place.file, header->place.line, .width = header->count},
        .notation = {'.', true, reader->choices.missing ? reader->choices.missing : &QUESTION_MARK},
        .seems_text = ARENA_NEW(&reader->scratch, bool, header->count),
        .declared = ARENA_NEW(&reader->scratch, Dictionary, header->count)};
    Field *names = ARENA_NEW(&reader->scratch, Field, header->count);
    TRY(arena_status(&reader->scratch, reader->error));
    if (header->attributes.failed)
        return FAIL(reader->error, VADMM_ERROR_MEMORY, "out of memory");
    for (int64_t j = 0; j < header->count; j++) {
        names[j] = attributes[j].name;
        layout->seems_text[j] = attributes[j].is_text;
        layout->declared[j] = attributes[j].levels;
    }
    return heading_set_names(reader, &layout->heading, names, header->count, 0);
}

vadmm_status arff_read_header(Reader *reader, int64_t file, Layout *layout) {
    Source *source = &reader->sources[file];
    Declarations header = {reader, .place = {.file = file}};
    Records records;
    records_open(&records, source, source->start, source->start_line, reader->error);
    const char *cause = read_declarations(&header, &records);
    source->start = records_position(&records);
    source->start_line = records.lines;
    records_close(&records);
    if (cause && arena_status(&reader->scratch, reader->error) == VADMM_OK &&
        reader->error->status == VADMM_OK)
        reader_fault(reader, header.place, NULL, "%s", cause);
    if (header.comments > 0)
        reader_note(reader, "%s: left out %lld comment line%s above @data", source->path,
                    (long long)header.comments, plural_ending(header.comments));
    vadmm_status status = cause ? reader->error->status : fill_layout(&header, layout);
    archive_free(&header.attributes);
    return status;
}
