#include "io/table/sample.h"

#include <strings.h>

#include "base/vector.h"
#include "io/text/limits.h"

enum { SAMPLE_BYTES = 1 << 17, FEWEST_LONG_ROWS = 4 };

// The likelier a character is to stand inside a cell, the later it comes.
static const char CANDIDATES[] = "\t;|, ";

CellKind sample_cell(Field cell, double *value) {
    CellKind kind = cell_read(cell, PLAIN_NOTATION, value);
    if (kind == CELL_TEXT)
        kind = cell_read(cell, (Notation){.point = ','}, value);
    return kind == CELL_INFINITE ? CELL_NUMBER : kind;
}

static vadmm_status split_row(const Source *source, const Record *record, Arena *arena,
                              SampleRow *row, Error *error) {
    Field field;
    for (Fields fields = {record->begin, record->end, source->separator};
         fields_next(&fields, &field);)
        if (++row->count > MAX_TABLE_COLUMNS)
            return FAIL(error, VADMM_ERROR_INPUT,
                        "%s, line %lld: more columns than a table's limit of %d; save so wide a "
                        "matrix as .npy or LIBSVM",
                        source->path, (long long)record->line, MAX_TABLE_COLUMNS);
    int64_t length = record->end - record->begin;
    char *text = arena_copy(arena, record->begin, length + 1, 1);
    row->fields = ARENA_NEW(arena, Field, row->count);
    TRY(arena_status(arena, error));
    Fields fields = {text, text + length, source->separator};
    for (int64_t j = 0; j < row->count && fields_next(&fields, &row->fields[j]); j++) {
        double value = 0;
        CellKind kind = sample_cell(row->fields[j], &value);
        row->numbers += kind == CELL_NUMBER;
        row->words += kind == CELL_TEXT;
        row->filled += field_length(row->fields[j]) > 0;
        row->extent = field_length(row->fields[j]) > 0 ? j + 1 : row->extent;
    }
    row->line = record->line;
    row->offset = record->offset;
    return VADMM_OK;
}

// "# of rooms" is a name, and so is "# a" beside "# b". Otherwise the sign makes a comment.
bool hash_belongs_to_name(const char *text, const char *end, char separator) {
    if (separator == ' ')
        return false;
    const char *word = skip_blanks(text + 1, end);
    if (end - word > 3 && strncasecmp(word, "of ", 3) == 0)
        return true;
    for (text = word; (text = memchr(text, separator, (size_t)(end - text)));)
        if (++text < end && *text == '#')
            return true;
    return false;
}

static vadmm_status keep_comment(const Source *source, Record record, Sample *sample,
                                 Error *error) {
    arena_free(&sample->arena);
    sample->comment = (SampleRow){0};
    record.begin = skip_blanks(record.begin, record.end);
    if (!hash_belongs_to_name(record.begin, record.end, source->separator))
        record.begin += strspn(record.begin, " \t#");
    return split_row(source, &record, &sample->arena, &sample->comment, error);
}

static bool has_number_after_first(const Record *record, char separator) {
    Fields fields = {record->begin, record->end, separator};
    Field field;
    double value = 0;
    fields_next(&fields, &field);
    while (separator != ' ' && fields_next(&fields, &field))
        if (sample_cell(field, &value) == CELL_NUMBER)
            return true;
    return false;
}

static vadmm_status take_rows(const Source *source, Records *records, Sample *sample,
                              Error *error) {
    int64_t bytes = 0;
    int64_t longest = 0;
    bool after_blank = false;
    for (Record record; sample->count < SAMPLE_ROWS &&
                        (bytes < SAMPLE_BYTES || bytes < (FEWEST_LONG_ROWS - 1) * longest) &&
                        records_next(records, &record, error);) {
        RecordKind kind = record_kind(&record, source->separator);
        if (kind == RECORD_BLANK || kind == RECORD_EMPTY_CELLS) {
            after_blank = true;
        } else if (kind == RECORD_ROW ||
                   (sample->hash_rows && has_number_after_first(&record, source->separator))) {
            SampleRow *row = &sample->rows[sample->count++];
            *row = (SampleRow){.next_line = records->lines + 1,
                               .next_offset = records_position(records),
                               .after_blank = after_blank};
            TRY(split_row(source, &record, &sample->arena, row, error));
            bytes += record.end - record.begin;
            longest = max_count(longest, record.end - record.begin);
            after_blank = false;
        } else if (sample->count == 0) {
            sample->comments++;
            TRY(keep_comment(source, record, sample, error));
        } else if (++sample->comments > SAMPLE_ROWS && sample->count == 1 &&
                   sample->rows->numbers == 0 && !sample->hash_rows) {
            break;
        }
    }
    return error->status;
}

// Rows with numbers say more about the table than prose does.
static int64_t vote_of(const SampleRow *row) {
    return row->numbers > 0 ? 4 : 1;
}

static void find_usual_count(Sample *sample) {
    int64_t most = 0;
    for (int64_t i = 0; i < sample->count; i++) {
        int64_t votes = 0;
        for (int64_t k = 0; k < sample->count; k++)
            votes += sample->rows[k].count == sample->rows[i].count ? vote_of(&sample->rows[k]) : 0;
        if (votes > most || (votes == most && sample->rows[i].count > sample->usual_count))
            sample->usual_count = sample->rows[i].count;
        most = max_count(most, votes);
    }
    for (int64_t i = 0; i < sample->count; i++)
        if (sample->rows[i].count == sample->usual_count)
            sample->width = max_count(sample->width, sample->rows[i].extent);
}

// Instruments and reference data put notes, with numbers in them, above a table of numbers. Such a
// table starts at the row of names above the numbers that end the sample. Returns it, or 0.
static int64_t find_names_below_notes(Sample *sample) {
    SampleRow *rows = sample->rows;
    int64_t names = sample->count - 1;
    int64_t width = names >= 0 ? rows[names].count : 0;
    while (names >= 0 && rows[names].words == 0 && rows[names].count == width)
        names--;
    if (names < 1 || sample->count - names < 3 || width < 2 ||
        rows[names].words < rows[names].count)
        return 0;
    bool notes_have_numbers = false;
    for (int64_t i = 0; i < names; i++) {
        if (rows[i].words == 0 || (i == names - 1 && rows[i].words == width))
            return 0;
        notes_have_numbers |= rows[i].numbers > 0;
    }
    SampleRow *row = &rows[names];
    bool labelled = row->count == width + 1 && row->fields->end[-1] == ':'; // as in "Data: y x"
    if (!notes_have_numbers || row->count != width + labelled)
        return 0;
    row->fields += labelled;
    row->count = row->extent = row->filled = row->words = width;
    sample->usual_count = sample->width = width;
    return names;
}

static vadmm_status read_sample(const Source *source, bool hash_rows, Sample *sample,
                                Error *error) {
    arena_free(&sample->arena);
    *sample = (Sample){.separator = source->separator, .hash_rows = hash_rows};
    Records records;
    records_open(&records, source, source->start, source->start_line, error);
    vadmm_status status = take_rows(source, &records, sample, error);
    records_close(&records);
    return status;
}

static vadmm_status take_sample(const Source *source, Sample *sample, Error *error) {
    TRY(read_sample(source, false, sample, error));
    bool no_data = sample->count == 0 || (sample->count == 1 && sample->rows->numbers == 0);
    if (no_data && sample->comments > 0)
        TRY(read_sample(source, true, sample, error));
    sample->names_below_notes = find_names_below_notes(sample);
    if (!sample->names_below_notes)
        find_usual_count(sample);
    return VADMM_OK;
}

// A word was probably split at the wrong separator if it holds a likelier one, or if a comma cut it
// in the middle of a number.
static bool is_suspect(Field field, char separator) {
    double value = 0;
    if (field.quoted)
        return false;
    for (const char *other = CANDIDATES; *other != separator; other++)
        if (memchr(field.begin, *other, (size_t)field_length(field)))
            return sample_cell(field, &value) == CELL_TEXT;
    const char *space = memrchr(field.begin, ' ', (size_t)field_length(field));
    return separator == ',' && space &&
           sample_cell((Field){.begin = space + 1, .end = field.end}, &value) == CELL_NUMBER;
}

static bool has_stray_quotes(const Sample *sample) {
    for (const SampleRow *row = sample->rows; row < sample->rows + sample->count; row++)
        for (int64_t j = 0; j < row->count && row->count > 1; j++) {
            Field field = row->fields[j];
            if (field.quoted ? field.broken
                             : !!memchr(field.begin, '"', (size_t)field_length(field)))
                return true;
        }
    return false;
}

// High where rows agree on their length, cells are numbers, and a header has the same length.
static double plausibility(const Sample *sample) {
    if (sample->usual_count < 2)
        return 0;
    double votes = 0;
    double score = 0;
    double header_factor = 0;
    for (int64_t i = 0; i < sample->count; i++) {
        const SampleRow *row = &sample->rows[i];
        votes += (double)vote_of(row);
        if (row->count != sample->usual_count)
            continue;
        if (header_factor == 0) {
            bool after_stranger = i > 0 && (row[-1].count < 2 || row[-1].count != row->count - 1);
            header_factor = row->numbers > 0 && after_stranger ? 0.8 : 1;
        }
        int64_t good = row->count - row->words;
        for (int64_t j = 0; j < row->count && row->words > 0; j++)
            good -= is_suspect(row->fields[j], sample->separator) ? 2 : 0;
        score += (double)vote_of(row) * (1.1 + (double)good / (double)row->count);
    }
    double quote_factor = has_stray_quotes(sample) ? 0.5 : 1;
    return header_factor * quote_factor * (sample->separator == ' ' ? 0.8 : 1) * score / votes;
}

// Excel writes and obeys a first line such as "sep=;".
static vadmm_status read_separator_line(Source *source, Error *error) {
    Records records;
    Record record;
    records_open(&records, source, source->start, source->start_line, error);
    if (records_next(&records, &record, error) && record.end - record.begin == 5 &&
        strncasecmp(record.begin, "sep=", 4) == 0 && record.begin[4] &&
        strchr(CANDIDATES, record.begin[4])) {
        source->separator = record.begin[4];
        source->start = records_position(&records);
        source->start_line = records.lines;
    }
    records_close(&records);
    return error->status;
}

static char likeliest_separator(Source source, char point, Sample *sample) {
    // A comma that the user calls the decimal mark separates only if --separator says so too.
    char best = point == ',' ? ';' : ',';
    double highest = 0;
    for (const char *candidate = CANDIDATES; *candidate; candidate++) {
        Error error = {0};
        source.separator = *candidate;
        // A failure is the last resort: if nothing else splits the rows, it is the one to report.
        double score =
            take_sample(&source, sample, &error) == VADMM_OK ? plausibility(sample) : 1e-9;
        if (score > highest && *candidate != point) {
            highest = score;
            best = *candidate;
        }
    }
    return best;
}

vadmm_status sample_table(const Reader *reader, Source *source, Sample *sample) {
    TRY(read_separator_line(source, reader->error));
    if (reader->choices.separator)
        source->separator = reader->choices.separator;
    if (!source->separator)
        source->separator = likeliest_separator(*source, reader->choices.point, sample);
    return take_sample(source, sample, reader->error);
}
