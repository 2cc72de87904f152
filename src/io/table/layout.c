#include "io/table/layout.h"

#include <ctype.h>
#include <strings.h>

#include "base/vector.h"
#include "io/table/header.h"
#include "io/text/label.h"

// Fewer different numbers than these may be chance.
enum { FEWEST_INDICES = 3, FEWEST_IDENTIFIERS = 20 };

// A sample, and the parts of the table in it.
typedef struct {
    Sample sample;
    const SampleRow *names; // or NULL
    const SampleRow *rows;
    int64_t count;
} SampledTable;

// Whether a column's cells all differ and none is a fraction; or, strictly, all are whole numbers.
static bool tells_rows_apart(const SampledTable *sampled, int64_t column, bool strictly) {
    for (int64_t i = 0; i < sampled->count; i++) {
        Field cell = sample_field(&sampled->rows[i], column);
        double value = 0;
        CellKind kind = sample_cell(cell, &value);
        if (kind == CELL_NUMBER ? value != floor(value) && !cell.quoted : strictly)
            return false;
        for (int64_t k = 0; k < i; k++)
            if (same_text(cell, sample_field(&sampled->rows[k], column)))
                return false;
    }
    return true;
}

static bool is_among(const char *name, const char *const *words) {
    while (*words && strcasecmp(name, *words) != 0)
        words++;
    return *words;
}

static bool names_identifiers(const char *name) {
    size_t length = strlen(name);
    if (length < 2 || strcasecmp(name + length - 2, "id") != 0)
        return false;
    const char *id = name + length - 2;
    return id == name || strchr("_ .-", id[-1]) || (*id == 'I' && islower((unsigned char)id[-1]));
}

static bool is_empty_column(const SampledTable *sampled, int64_t column) {
    for (int64_t i = 0; i < sampled->count; i++)
        if (field_length(sample_field(&sampled->rows[i], column)) > 0)
            return false;
    return true;
}

static bool counts_rows(const SampledTable *sampled, int64_t column) {
    double first = 0;
    for (int64_t i = 0; i < sampled->count; i++) {
        double value = 0;
        sample_cell(sample_field(&sampled->rows[i], column), &value);
        first = i == 0 && value == 1 ? 1 : first;
        if (value != first + (double)i)
            return false;
    }
    return sampled->count >= FEWEST_IDENTIFIERS;
}

// `leading` says that no column of data comes before this one.
static ColumnKind kind_by_name(const SampledTable *sampled, const char *name, int64_t column,
                               bool leading) {
    static const char *const ALWAYS[] = {
        "rownames",   "row.names",    "row_names",         "rowname", "...1",
        "Unnamed: 0", "Unnamed: 0.1", "__index_level_0__", NULL};
    static const char *const IF_COUNTING[] = {"index",  "level_0", "id", "rowid",
                                              "row_id", "#",       NULL};
    if (!name[0] && is_empty_column(sampled, column))
        return COLUMN_SPACER;
    if ((!name[0] && (leading || counts_rows(sampled, column))) || is_among(name, ALWAYS))
        return COLUMN_ROW_NAMES;
    if (leading && is_among(name, IF_COUNTING) && sampled->count >= FEWEST_INDICES &&
        tells_rows_apart(sampled, column, true))
        return COLUMN_ROW_NAMES;
    if (names_identifiers(name) && sampled->count >= FEWEST_IDENTIFIERS &&
        tells_rows_apart(sampled, column, true))
        return COLUMN_IDENTIFIERS;
    return COLUMN_DATA;
}

// R quotes its row numbers, and no other numbers.
static bool starts_with_quoted_numbers(const SampledTable *sampled) {
    bool bare_number = false;
    for (int64_t i = 0; i < sampled->count; i++) {
        const SampleRow *row = &sampled->rows[i];
        double value = 0;
        if (!sample_field(row, 0).quoted)
            return false;
        for (int64_t j = 1; j < row->count && !bare_number; j++)
            bare_number =
                !row->fields[j].quoted && sample_cell(row->fields[j], &value) == CELL_NUMBER;
    }
    return bare_number && sampled->count >= FEWEST_INDICES && tells_rows_apart(sampled, 0, true);
}

static void classify_columns(const SampledTable *sampled, Heading *heading) {
    if (!heading->names && starts_with_quoted_numbers(sampled))
        heading->kinds[0] = COLUMN_ROW_NAMES;
    bool leading = true;
    for (int64_t column = 0; heading->names && column < heading->width; column++) {
        heading->kinds[column] = kind_by_name(sampled, heading->names[column], column, leading);
        leading &= !heading_has_data(heading, column);
    }
    if (heading->kinds[0] == COLUMN_DATA && counts_rows(sampled, 0))
        heading->kinds[0] = COLUMN_COUNTER;
}

static vadmm_status name_columns(Reader *reader, const SampledTable *sampled, Heading *heading) {
    const SampleRow *names = sampled->names;
    const Sample *sample = &sampled->sample;
    bool one_short = names->count == sample->usual_count - 1 && names->extent == sample->width - 1;
    if (one_short && !tells_rows_apart(sampled, 0, false))
        return FAULT(reader, (Location){heading->file, names->line, 0}, NULL,
                     "the header has %lld names for %lld columns, and the first column does not "
                     "hold row names; add the name, or pass over the line with --skip-lines",
                     (long long)names->extent, (long long)sample->width);
    if (!one_short && names->count < sample->width)
        return FAULT(reader, (Location){heading->file, names->line, 0}, NULL,
                     "the header has %lld names for %lld columns; see --separator and --skip-lines",
                     (long long)names->count, (long long)sample->width);
    Field *first = &names->fields[0];
    if (!first->quoted && field_length(*first) > 1 && *first->begin == '#')
        first->begin++;
    return heading_set_names(reader, heading, names->fields, names->count, one_short);
}

// Lines above a table without a header are a title only if they cannot be a damaged header or row.
static vadmm_status check_title(Reader *reader, const SampledTable *sampled, int64_t file) {
    const Sample *sample = &sampled->sample;
    const SampleRow *top =
        sampled->names && sampled->names != &sample->comment ? sampled->names : sampled->rows;
    if (top == sample->rows)
        return VADMM_OK;
    const SampleRow *above = top - 1;
    bool cells = sample->separator == ' '
                     ? above->count >= sample->width || above->numbers > above->words
                     : above->filled > 1;
    if (!sampled->names && cells && !top->after_blank && *above->fields->begin != '#')
        return FAULT(reader, (Location){file, above->line, 0}, NULL,
                     "%lld cells, where the rows below have %lld; correct it, name the "
                     "--separator, or pass over a title with --skip-lines %lld",
                     (long long)above->count, (long long)sample->width, (long long)top->line - 1);
    reader_note(reader, "%s: the table starts on line %lld; the text above it is taken as a title",
                reader->sources[file].path, (long long)top->line);
    return VADMM_OK;
}

// numpy.savetxt writes its header as a comment.
static bool comment_holds_names(const Sample *sample) {
    const SampleRow *comment = &sample->comment;
    return comment->words > 0 && comment->line + 1 == sample->rows[0].line &&
           comment->extent == sample->width && comment->words == sample->width;
}

static vadmm_status find_header(Reader *reader, int64_t file, SampledTable *sampled) {
    const Sample *sample = &sampled->sample;
    Source *source = &reader->sources[file];
    int64_t start = header_find_start(sample);
    const SampleRow *top = &sample->rows[start];
    HeaderChoice header = reader->choices.header;
    header = header ? header : header_judge(sample, start);
    if (header == HEADER_UNKNOWN)
        return FAULT(reader, (Location){file, top->line, 0}, NULL,
                     "this row could be column names or data; say which with --header yes or "
                     "--header no, or pass over a title with --skip-lines");
    bool named = header == HEADER_YES;
    if (named && top->numbers > 0 && !reader->choices.header)
        reader_note(reader, "%s: line %lld is taken as column names (see --header)", source->path,
                    (long long)top->line);
    sampled->rows = top + named;
    sampled->count = sample->count - start - named;
    sampled->names = named ? top : NULL;
    if (!named && !reader->choices.header && start == 0 && comment_holds_names(sample))
        sampled->names = &sample->comment;
    source->start = named ? top->next_offset : top->offset;
    source->start_line = (named ? top->next_line : top->line) - 1;
    return check_title(reader, sampled, file);
}

static void find_notation(const Reader *reader, const SampledTable *sampled, Layout *layout) {
    int64_t commas = 0;
    int64_t points = 0;
    for (int64_t i = 0; i < sampled->count; i++)
        for (int64_t j = 0; j < sampled->rows[i].count; j++) {
            Field cell = sampled->rows[i].fields[j];
            double value = 0;
            commas += cell_shows_decimal_comma(cell, sampled->sample.separator);
            points += memchr(cell.begin, '.', (size_t)field_length(cell)) &&
                      cell_read(cell, PLAIN_NOTATION, &value) == CELL_NUMBER;
        }
    char chosen = reader->choices.point;
    layout->notation = (Notation){(char)(chosen ? chosen : commas > points ? ',' : '.'), chosen};
    layout->point_assumed = !chosen && commas + points == 0;
}

static void guess_text_columns(const SampledTable *sampled, Layout *layout) {
    for (int64_t column = 0; column < layout->heading.width; column++) {
        CellKind kind = CELL_MISSING;
        double value = 0;
        for (int64_t i = 0; i < sampled->count && kind == CELL_MISSING; i++)
            kind = sample_cell(sample_field(&sampled->rows[i], column), &value);
        layout->seems_text[column] = kind == CELL_TEXT;
    }
}

static vadmm_status describe(Reader *reader, int64_t file, SampledTable *sampled, Layout *layout) {
    Heading *heading = &layout->heading;
    *layout = (Layout){.heading.file = file, .notation = PLAIN_NOTATION};
    TRY(sample_table(reader, &reader->sources[file], &sampled->sample));
    if (sampled->sample.count == 0)
        return VADMM_OK;
    TRY(find_header(reader, file, sampled));
    heading->line = (sampled->names ? sampled->names : sampled->rows)->line;
    heading->width = max_count(sampled->sample.width, sampled->names ? sampled->names->extent : 1);
    heading->kinds = ARENA_NEW(&reader->scratch, ColumnKind, heading->width);
    layout->seems_text = ARENA_NEW(&reader->scratch, bool, heading->width);
    TRY(arena_status(&reader->scratch, reader->error));
    if (sampled->names)
        TRY(name_columns(reader, sampled, heading));
    classify_columns(sampled, heading);
    find_notation(reader, sampled, layout);
    guess_text_columns(sampled, layout);
    return VADMM_OK;
}

vadmm_status layout_detect(Reader *reader, int64_t file, Layout *layout) {
    SampledTable sampled = {0};
    vadmm_status status = describe(reader, file, &sampled, layout);
    arena_free(&sampled.sample.arena);
    return status;
}
