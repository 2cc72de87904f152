#include "io/table/layout.h"

#include "base/vector.h"
#include "io/table/column_kinds.h"
#include "io/table/header.h"
#include "io/table/notation.h"
#include "io/text/amount.h"
#include "io/text/label.h"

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
    if (!first->quoted && field_length(*first) > 1 && *first->begin == '#' &&
        !hash_belongs_to_name(first->begin, names->fields[names->count - 1].end, sample->separator))
        first->begin = skip_blanks(first->begin + 1, first->end);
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
    return VADMM_OK;
}

// Counts the lines between the source's start and `end`, the offset of the table's first line.
static vadmm_status note_title(Reader *reader, const Source *source, int64_t end) {
    Records records;
    Record record = {0};
    int64_t count = 0;
    records_open(&records, source, source->start, source->start_line, reader->error);
    for (int64_t before = records.lines;
         records_position(&records) < end && records_next(&records, &record, reader->error);
         before = records.lines)
        count +=
            record_kind(&record, source->separator) == RECORD_BLANK ? 0 : records.lines - before;
    if (count > 0)
        reader_note(reader,
                    "%s: the table starts on line %lld; left out %lld line%s above it, as a title "
                    "or comments",
                    source->path, (long long)records.lines + 1, (long long)count,
                    plural_ending(count));
    records_close(&records);
    return reader->error->status;
}

// numpy.savetxt writes its header as a comment.
static bool comment_holds_names(const Sample *sample) {
    const SampleRow *comment = &sample->comment;
    return comment->words > 0 && comment->line + 1 == sample->rows[0].line &&
           comment->extent == sample->width && comment->words == sample->width;
}

// Whether the row names every column of the model, as the header of the fit did.
static bool names_models_columns(const Schema *schema, const SampleRow *row) {
    Arena arena = {0};
    Dictionary cells = {0};
    bool found = schema && schema->named && schema->columns && schema->column_count <= row->count;
    for (int64_t j = 0; found && j < row->count; j++) {
        char label[LABEL_SIZE];
        label_from_field(row->fields[j], label);
        dictionary_add(&cells, &arena, label, (int64_t)strlen(label));
    }
    for (int64_t c = 0; found && c < schema->column_count; c++)
        found = dictionary_find(&cells, schema->columns[c].name,
                                (int64_t)strlen(schema->columns[c].name)) >= 0;
    arena_free(&arena);
    return found;
}

// The header of a file to predict is known by its names, whatever lies below it.
static int64_t find_start(const Reader *reader, const Sample *sample) {
    int64_t start = header_find_start(sample);
    for (int64_t i = 0; i < start && !reader->reads_targets; i++)
        if (sample->rows[i].words > 0 && sample->rows[i].count == sample->usual_count &&
            names_models_columns(reader->options->schema, &sample->rows[i]) &&
            !names_models_columns(reader->options->schema, &sample->rows[start]))
            return i;
    return start;
}

static HeaderChoice judge_top(const Reader *reader, const Sample *sample, int64_t start) {
    const SampleRow *top = &sample->rows[start];
    HeaderChoice judged = header_judge(sample, start);
    // A model of one or two columns called 0 and 1 finds them in many a row of data.
    bool telling = judged == HEADER_UNKNOWN || top->words > 0;
    return telling && !reader->reads_targets && names_models_columns(reader->options->schema, top)
               ? HEADER_YES
               : judged;
}

// Moves the source's start. Comments above a table without names are left to the pass, since they
// may be rows.
static vadmm_status pass_header(Reader *reader, const SampledTable *sampled, Source *source) {
    const Sample *sample = &sampled->sample;
    const SampleRow *names = sampled->names;
    if (!names && sampled->rows == sample->rows)
        return VADMM_OK;
    TRY(note_title(reader, source, (names ? names : sampled->rows)->offset));
    bool below_row = names && names != &sample->comment;
    source->start = below_row ? names->next_offset : sampled->rows->offset;
    source->start_line = (below_row ? names->next_line : sampled->rows->line) - 1;
    return VADMM_OK;
}

static vadmm_status find_header(Reader *reader, int64_t file, SampledTable *sampled) {
    const Sample *sample = &sampled->sample;
    Source *source = &reader->sources[file];
    int64_t start = find_start(reader, sample);
    const SampleRow *top = &sample->rows[start];
    HeaderChoice chosen = reader->choices.header;
    HeaderChoice judged = chosen == HEADER_NO ? chosen : judge_top(reader, sample, start);
    bool in_comment = chosen != HEADER_NO && start == 0 && comment_holds_names(sample) &&
                      (judged == HEADER_NO || *sample->comment.fields->begin == '#') &&
                      (judged != HEADER_YES || top->words < sample->width);
    if (judged == HEADER_UNKNOWN && !chosen && !in_comment)
        return FAULT(reader, (Location){file, top->line, 0}, NULL,
                     "this row could be column names or data; say which with --header yes or "
                     "--header no, or pass over a title with --skip-lines");
    bool named = !in_comment && (chosen ? chosen : judged) == HEADER_YES;
    if (named && top->numbers > 0 && !chosen)
        reader_note(reader, "%s: line %lld is taken as column names (see --header)", source->path,
                    (long long)top->line);
    sampled->rows = top + named;
    sampled->count = sample->count - start - named;
    sampled->names = named ? top : in_comment ? &sample->comment : NULL;
    TRY(check_title(reader, sampled, file));
    return pass_header(reader, sampled, source);
}

static CellKind kind_in_sample(const SampleRow *row, int64_t column, Notation notation) {
    double value = 0;
    Field cell = sample_field(row, column);
    return cell_read(cell, notation, &value) == CELL_MISSING
               ? CELL_MISSING
               : sample_cell(amount_digits(cell), &value);
}

static void guess_text_columns(const SampledTable *sampled, Layout *layout) {
    for (int64_t column = 0; column < layout->heading.width; column++) {
        CellKind kind = CELL_MISSING;
        for (int64_t i = 0; i < sampled->count && kind == CELL_MISSING; i++)
            kind = kind_in_sample(&sampled->rows[i], column, layout->notation);
        layout->seems_text[column] = kind == CELL_TEXT;
    }
    int64_t counts[CELL_TEXT + 1] = {0};
    for (int64_t i = 0; i < sampled->count; i++)
        counts[kind_in_sample(&sampled->rows[i], 0, layout->notation)]++;
    layout->text_leads = counts[CELL_TEXT] >= counts[CELL_NUMBER];
}

// Where a blank line follows every row, it is part of the line end.
static bool is_double_spaced(const SampledTable *sampled) {
    for (int64_t i = 0; i < sampled->count; i++)
        if (!sampled->rows[i].after_blank && &sampled->rows[i] != sampled->sample.rows)
            return false;
    return sampled->count > 2 || sampled->names;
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
    layout->notation = find_notation(reader, sampled, &layout->point_assumed);
    guess_text_columns(sampled, layout);
    reader->sources[file].blank_rows = heading->width == 1 && reader->options->schema &&
                                       !reader->reads_targets && !is_double_spaced(sampled);
    return VADMM_OK;
}

vadmm_status layout_detect(Reader *reader, int64_t file, Layout *layout) {
    SampledTable sampled = {0};
    vadmm_status status = describe(reader, file, &sampled, layout);
    arena_free(&sampled.sample.arena);
    return status;
}
