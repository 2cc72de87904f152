#include "io/reader/format.h"

#include <strings.h>

#include "io/reader/choices.h"
#include "io/text/number.h"

enum { HEAD_SIZE = 512, MOST_LINES_SNIFFED = 10000 };

typedef struct {
    char bytes[HEAD_SIZE];
    int64_t size;
    bool gzipped;
} Head;

static bool starts_with(const Head *head, const char *magic, size_t length) {
    return head->size >= (int64_t)length && memcmp(head->bytes, magic, length) == 0;
}
#define STARTS_WITH(head, literal) starts_with(head, literal, sizeof(literal) - 1)

static vadmm_status read_head(const Source *source, Head *head, Error *error) {
    Stream stream;
    TRY(stream_open(&stream, source, error));
    int64_t size = stream_read(&stream, 0, head->bytes, HEAD_SIZE, error);
    head->gzipped = stream.inflater;
    stream_close(&stream);
    head->size = size < 0 ? 0 : size;
    return size < 0 ? error->status : VADMM_OK;
}

static Format binary_format(const Head *head) {
    if (STARTS_WITH(head, "PK\x03\x04") || STARTS_WITH(head, "PK\x05\x06"))
        return FORMAT_NPZ;
    if (STARTS_WITH(head, "\x89HDF"))
        return FORMAT_HDF5;
    return STARTS_WITH(head, "\x93NUMPY") ? FORMAT_NPY : FORMAT_UNKNOWN;
}

static const char *foreign_format(const Head *head) {
    static const char *const KNOWN[][2] = {
        {"\xd0\xcf\x11\xe0", "an Excel workbook"},
        {"PAR1\x15", "a Parquet file"},
        {"ARROW1", "an Arrow file"},
        {"MATLAB 5.0", "a MATLAB file"},
        {"BZh91AY", "compressed with bzip2"},
        {"\xfd\x37zXZ", "compressed with xz"},
        {"\x28\xb5\x2f\xfd", "compressed with zstd"},
        {"\x1f\x8b", "gzipped twice"},
        {"version https://git-lfs", "a Git LFS pointer, not the data"},
        {"<!DOCTYPE", "a web page"},
        {"{\"", "JSON"},
        {"[{", "JSON"},
        {"{\n", "JSON"},
    };
    for (size_t i = 0; i < sizeof KNOWN / sizeof *KNOWN; i++)
        if (starts_with(head, KNOWN[i][0], strlen(KNOWN[i][0])))
            return KNOWN[i][1];
    return NULL;
}

// Without a byte-order mark, UTF-16 shows by the zeros in every other byte.
static const char *wide_encoding(const Head *head) {
    if (STARTS_WITH(head, "\xff\xfe\0\0") || STARTS_WITH(head, "\0\0\xfe\xff"))
        return head->bytes[0] ? "UTF-32LE" : "UTF-32BE";
    if (STARTS_WITH(head, "\xff\xfe") || STARTS_WITH(head, "\xfe\xff"))
        return head->bytes[0] == '\xff' ? "UTF-16LE" : "UTF-16BE";
    int64_t zeros[2] = {0};
    for (int64_t i = 0; i < head->size; i++)
        zeros[i % 2] += head->bytes[i] == 0;
    if (zeros[0] + zeros[1] <= head->size / 8)
        return NULL;
    return zeros[1] > 8 * zeros[0] ? "UTF-16LE" : zeros[0] > 8 * zeros[1] ? "UTF-16BE" : NULL;
}

static vadmm_status refuse(const Source *source, const char *what, Error *error) {
    return FAIL(
        error, VADMM_ERROR_INPUT,
        "%s: this is %s; save the data as CSV, ARFF, LIBSVM, Matrix Market, .npy, .npz or HDF5",
        source->path, what);
}

static vadmm_status find_encoding(const Reader *reader, Source *source, Head *head) {
    if (foreign_format(head))
        return refuse(source, foreign_format(head), reader->error);
    source->encoding = wide_encoding(head);
    // A target file may be in another encoding than the data; a mark is the better witness.
    bool marked = source->encoding || STARTS_WITH(head, "\xef\xbb\xbf");
    if (reader->choices.encoding && !(marked && reader->reads_targets))
        source->encoding = reader->choices.encoding;
    if (source->encoding)
        TRY(read_head(source, head, reader->error));
    if (memchr(head->bytes, 0, (size_t)head->size))
        return refuse(source, "binary, or text that needs --encoding", reader->error);
    source->start = STARTS_WITH(head, "\xef\xbb\xbf") ? 3 : 0;
    return VADMM_OK;
}

static bool is_libsvm_entry(Field word) {
    int64_t index = 0;
    double value = 0;
    const char *colon = count_scan(word.begin, &index);
    if (!colon || *colon != ':')
        return strncmp(word.begin, "qid:", 4) == 0;
    word.begin = colon + 1;
    return cell_read(word, PLAIN_NOTATION, &value) != CELL_TEXT;
}

// A line of one word could be a label or a table of one column, and leaves the format open.
static Format format_of_line(const Record *record) {
    const char *text = skip_blanks(record->begin, record->end);
    if (*text == '%' && strncasecmp(text + strspn(text, "%"), "MatrixMarket", 12) == 0)
        return FORMAT_MARKET;
    if (record_kind(record, 0) == RECORD_COMMENT)
        return FORMAT_UNKNOWN;
    Field label = next_word(&text, record->end);
    if (field_is(label, "@relation") || field_is(label, "@attribute"))
        return FORMAT_ARFF;
    int64_t entries = 0;
    int64_t others = 0;
    for (Field word; field_length(word = next_word(&text, record->end)) && *word.begin != '#';)
        ++*(is_libsvm_entry(word) ? &entries : &others);
    double value = 0;
    bool labelled = cell_read(label, PLAIN_NOTATION, &value) != CELL_TEXT || is_libsvm_entry(label);
    if (entries > 0 && entries >= others + (labelled ? 0 : 2))
        return FORMAT_LIBSVM;
    return others == 0 && labelled ? FORMAT_UNKNOWN : FORMAT_TABLE;
}

static vadmm_status detect_text(Reader *reader, Source *source, Format *format) {
    Records records;
    Record record;
    records_open(&records, source, source->start, 0, reader->error);
    int64_t skipped = reader->reads_targets ? 0 : reader->options->skip_lines;
    int64_t left_out = 0;
    while (records.lines < skipped && records_next(&records, &record, reader->error)) {
        source->start = records_position(&records);
        left_out += record_kind(&record, 0) != RECORD_BLANK;
    }
    if (left_out > 0)
        reader_note(reader, "%s: left out %lld line%s by --skip-lines", source->path,
                    (long long)left_out, plural_ending(left_out));
    source->start_line = records.lines;
    while (*format == FORMAT_UNKNOWN && records.lines - source->start_line < MOST_LINES_SNIFFED &&
           records_next(&records, &record, reader->error))
        *format = format_of_line(&record);
    records_close(&records);
    *format = *format == FORMAT_UNKNOWN ? FORMAT_TABLE : *format;
    return reader->error->status;
}

static vadmm_status detect_file(Reader *reader, Source *source, Format *format) {
    Head head = {0};
    TRY(read_head(source, &head, reader->error));
    *format = reader->reads_targets ? FORMAT_UNKNOWN : reader->choices.format;
    *format = *format == FORMAT_UNKNOWN ? binary_format(&head) : *format;
    if (format_is_container(*format) && head.gzipped)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: this is %s inside gzip, in which ranks cannot seek; unpack it with gunzip",
                    source->path, format_name(*format));
    if (format_is_binary(*format))
        return VADMM_OK;
    TRY(find_encoding(reader, source, &head));
    return detect_text(reader, source, format);
}

vadmm_status format_detect(Reader *reader, TextList paths, const char *const *spools) {
    reader->sources = ARENA_NEW(&reader->scratch, Source, paths.count);
    TRY(arena_status(&reader->scratch, reader->error));
    reader->source_count = paths.count;
    for (int64_t file = 0; file < paths.count; file++) {
        Format format = FORMAT_UNKNOWN;
        reader->sources[file].path = paths.items[file];
        reader->sources[file].spool = spools[file];
        TRY(detect_file(reader, &reader->sources[file], &format));
        if (file > 0 && format != reader->format)
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s is %s, and %s is %s; blocks of rows must have one format (see "
                        "--format), and a file of targets goes with --target-file",
                        paths.items[0], format_name(reader->format), paths.items[file],
                        format_name(format));
        reader->format = format;
    }
    return VADMM_OK;
}
