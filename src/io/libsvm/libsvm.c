// Reads LIBSVM and SVMlight files: "label qid:N index:value ... # comment".
#include "io/libsvm/libsvm.h"

#include "base/vector.h"
#include "io/columns/selection.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"
#include "io/reader/partition.h"
#include "io/reader/piece.h"
#include "io/text/label.h"
#include "io/text/number.h"

typedef struct {
    Reader *reader;
    Partition part;
    int64_t entries, capacity;
    // Until some rank sees an index 0, a fit takes them to start at 1, and stores 0 as column -1.
    int64_t base;
    int64_t width;           // the model's, or the limit
    int64_t lowest, highest; // columns
    int64_t beyond_model, labels;
} Libsvm;

VECTORISED static int64_t count_colons(const Record *record) {
    size_t length = (size_t)(record->end - record->begin);
    const char *comment = memchr(record->begin, '#', length);
    length = comment ? (size_t)(comment - record->begin) : length;
    uint32_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += record->begin[i] == ':';
    return count;
}

static bool ends_word(const char *text, const char *end) {
    return is_blank(*text) || text == end || *text == '#';
}

static Field word_at(const char *text, const char *end) {
    Field word = {.begin = text, .end = text};
    while (!ends_word(word.end, end))
        word.end++;
    return word;
}

// Returns where the entries start.
static const char *read_label(Libsvm *svm, const Record *record, Location place) {
    Reader *reader = svm->reader;
    double *label = &reader->block.target[reader->block.rows];
    Field word = word_at(skip_blanks(record->begin, record->end), record->end);
    if (number_scan(word.begin, word.end, '.', label) == word.end) {
        svm->labels++;
    } else if (memchr(word.begin, ':', (size_t)field_length(word))) {
        *label = NAN;
        if (!reader->options->schema)
            reader_fault(reader, place, NULL, "the row has no label before its entries");
        return word.begin;
    } else if (cell_read(word, PLAIN_NOTATION, label) == CELL_TEXT) {
        reader_fault(reader, place, NULL,
                     "the label '%s' is not one number; if this is no LIBSVM file, see --format",
                     excerpt_of(word).text);
    } else {
        svm->labels++;
        *label = reader_number(reader, place, word);
        if (!reader_accepts_target(reader, *label))
            reader_refuse_target(reader, place, NULL, *label);
    }
    return word.end;
}

static void report_index(Libsvm *svm, Location place, int64_t index, Field digits) {
    Reader *reader = svm->reader;
    if (!reader->options->schema)
        reader_fault(reader, place, NULL, "the index %s exceeds the limit of %d columns",
                     excerpt_of(digits).text, MAX_COLUMNS);
    else if (index < svm->base)
        reader_fault(reader, place, NULL,
                     "index 0, where the model's data counted from 1; renumber the file");
    else
        svm->beyond_model++;
}

// Returns the end of the entry that starts at `text`.
static const char *read_entry(Libsvm *svm, const char *text, const char *end, Location place) {
    Block *block = &svm->reader->block;
    int64_t index = 0;
    double value = 0;
    const char *colon = count_scan(text, &index);
    if (!colon || *colon != ':') {
        Field word = word_at(text, end);
        if (strncmp(text, "qid:", 4) != 0)
            reader_fault(svm->reader, place, NULL,
                         "'%s' is not index:value; if this is no LIBSVM file, see --format",
                         excerpt_of(word).text);
        return word.end;
    }
    const char *stop = number_scan(colon + 1, end, '.', &value);
    if (!stop || !ends_word(stop, end)) {
        Field word = word_at(colon + 1, end);
        value = reader_number(svm->reader,
                              (Location){place.file, place.line, index <= MAX_COLUMNS ? index : 0},
                              word);
        stop = word.end;
    }
    int64_t column = index - svm->base;
    if (column >= svm->width || (column < 0 && svm->reader->options->schema)) {
        report_index(svm, place, index, (Field){.begin = text, .end = colon});
    } else if (svm->entries == svm->capacity) {
        partition_changed(&svm->part);
    } else {
        block->column[svm->entries] = (int32_t)column;
        block->values[svm->entries++] = value;
    }
    return stop;
}

// Reads plain entries, each after one space, for as long as there are any. Returns where it stops.
VECTORISED static const char *read_plain_entries(Libsvm *svm, const char *text, const char *end) {
    int32_t *columns = svm->reader->block.column;
    double *values = svm->reader->block.values;
    const uint64_t base = (uint64_t)svm->base;
    const uint64_t width = (uint64_t)svm->width;
    int64_t entry = svm->entries;
    for (const int64_t capacity = svm->capacity; *text == ' ' && entry < capacity; entry++) {
        uint64_t index = 0;
        const char *colon = text + 1 + scan_eight_digits(text + 1, &index);
        if (*colon != ':' || colon == text + 1 || index - base >= width)
            break;
        const char *stop = number_scan(colon + 1, end, '.', &values[entry]);
        if (!stop || (*stop != ' ' && stop != end))
            break;
        columns[entry] = (int32_t)(index - base);
        text = stop;
    }
    svm->entries = entry;
    return text;
}

static void order_row(Libsvm *svm, Location place, int64_t first) {
    Block *block = &svm->reader->block;
    int32_t *column = block->column + first;
    int64_t count = svm->entries - first;
    int disorder = 0;
    for (int64_t i = 1; i < count; i++)
        disorder |= column[i] <= column[i - 1];
    if (disorder)
        sort_entries(column, block->values + first, count);
    for (int64_t i = 1; disorder && i < count; i++)
        if (column[i] == column[i - 1])
            reader_fault(svm->reader, place, NULL,
                         "the index %lld is repeated; keep one entry for it",
                         (long long)column[i] + svm->base);
    if (count > 0) {
        svm->lowest = min_count(svm->lowest, column[0]);
        svm->highest = max_count(svm->highest, column[count - 1]);
    }
}

static void read_rows(Libsvm *svm) {
    Block *block = &svm->reader->block;
    for (Record record; partition_next(&svm->part, &record);) {
        Location place = {svm->part.file, record.line, 0};
        int64_t first = svm->entries;
        const char *text = read_label(svm, &record, place);
        for (;;) {
            text = skip_blanks(read_plain_entries(svm, text, record.end), record.end);
            if (text == record.end || *text == '#')
                break;
            text = read_entry(svm, text, record.end, place);
        }
        order_row(svm, place, first);
        block->row_start[++block->rows] = svm->entries;
    }
    partition_rewind(&svm->part);
}

// A thread's piece. Its entries start where the count of colons puts them.
typedef struct {
    ReaderPiece own;
    Libsvm svm;
    int64_t first_row, first_entry;
} Piece;

static void begin_piece(const Libsvm *whole, int index, Piece *piece) {
    Reader *reader = &piece->own.reader;
    reader_piece_begin(whole->reader, index, &piece->own);
    Libsvm *svm = &piece->svm;
    *svm = *whole;
    svm->reader = reader;
    svm->part = partition_piece(&whole->part, index, reader);
    reader->block.rows = piece->first_row = svm->part.from.rows - whole->part.from.rows;
    svm->entries = piece->first_entry = svm->part.from.entries - whole->part.from.entries;
    svm->capacity = svm->part.to.entries - whole->part.from.entries;
}

static void read_piece(void *pieces, int index, int count) {
    (void)count;
    read_rows(&((Piece *)pieces)[index].svm);
}

// Not every colon makes an entry, so a piece may have to move down.
static void join_piece(Libsvm *svm, Piece *piece) {
    Block *block = &svm->reader->block;
    int64_t gap = piece->first_entry - svm->entries;
    int64_t count = piece->svm.entries - piece->first_entry;
    reader_piece_join(svm->reader, &piece->own);
    block->rows = piece->own.reader.block.rows;
    if (gap > 0) {
        vector_copy(count, block->values + piece->first_entry, block->values + svm->entries);
        memmove(block->column + svm->entries, block->column + piece->first_entry,
                (size_t)count * sizeof *block->column);
        for (int64_t row = piece->first_row; row < block->rows; row++)
            block->row_start[row + 1] -= gap;
    }
    svm->entries += count;
    svm->lowest = min_count(svm->lowest, piece->svm.lowest);
    svm->highest = max_count(svm->highest, piece->svm.highest);
    svm->beyond_model += piece->svm.beyond_model;
    svm->labels += piece->svm.labels;
}

static void read_part(Libsvm *svm) {
    int count = svm->part.pieces;
    Piece *pieces = ARENA_NEW(&svm->reader->scratch, Piece, count);
    if (!pieces)
        return;
    for (int index = 0; index < count; index++)
        begin_piece(svm, index, &pieces[index]);
    threads_run(count, read_piece, pieces);
    for (int index = 0; index < count; index++)
        join_piece(svm, &pieces[index]);
}

// Sets the block's columns, now that every rank knows whether any saw an index 0.
static void settle_columns(Libsvm *svm) {
    Reader *reader = svm->reader;
    Block *block = &reader->block;
    int64_t extremes[] = {-svm->lowest, svm->highest};
    int64_t sums[] = {svm->beyond_model, svm->labels};
    team_max_counts(reader->team, extremes, 2);
    team_sum_counts(reader->team, sums, 2);
    int64_t shift = extremes[0];
    for (int64_t entry = 0; shift > 0 && entry < svm->entries; entry++)
        block->column[entry]++;
    block->index_base = svm->base - shift;
    block->columns = reader->options->schema ? svm->width : extremes[1] + 1 + shift;
    svm->labels = sums[1];
    if (shift > 0)
        reader_note(reader, "an index 0 occurs, so indices count from 0, and index 0 is x1");
    if (sums[0] > 0)
        reader_note(reader, "%lld entries are ignored: their indices lie beyond the model's %lld",
                    (long long)sums[0], (long long)svm->width - 1 + svm->base);
}

static Location locate_row(Libsvm *svm, int64_t row) {
    Record record = {0};
    while (row >= 0 && partition_next(&svm->part, &record))
        row--;
    Location place = {svm->part.file, record.line, 0};
    partition_rewind(&svm->part);
    return place;
}

// Which index an extra has is known only once all is read, so a bad value's line is looked up.
static void check_extra(Libsvm *svm, Extra extra) {
    Reader *reader = svm->reader;
    const double *values = reader->block.extras[extra];
    int64_t slot = extra_slot(&reader->slots, extra);
    for (int64_t row = 0; values && row < reader->block.rows; row++)
        if (!reader_accepts_extra(reader, slot, values[row])) {
            reader_check_extra(reader, locate_row(svm, row), slot, values[row]);
            return;
        }
}

vadmm_status libsvm_read(Reader *reader) {
    const Schema *schema = reader->options->schema;
    Libsvm svm = {reader, .base = 1, .width = MAX_COLUMNS, .highest = -1};
    if (schema) {
        svm.base = schema->index_base != 0;
        svm.width =
            schema->named ? schema->column_count : schema->width - (schema->target_position > 0);
        TRY(memory_check_width(reader, svm.width, 0));
    }
    TRY(partition_find(reader, (RecordCost){count_colons, SPARSE_ROW_BYTES, SPARSE_ENTRY_BYTES},
                       &svm.part));
    partition_note_comments(&svm.part);
    const Position *start = svm.part.file_start;
    for (int64_t file = 0; file < reader->source_count; file++)
        reader->sources[file].rows = start[file + 1].rows - start[file].rows;
    svm.capacity = svm.part.to.entries - svm.part.from.entries;
    TRY(block_allocate_sparse(reader, svm.part.to.rows - svm.part.from.rows, svm.capacity));
    read_part(&svm);
    TRY(reader_agree(reader, VADMM_OK));
    settle_columns(&svm);
    int32_t *slot_of = NULL;
    TRY(select_sparse_positions(reader, reader->block.columns, &slot_of));
    block_select_sparse(&reader->block, &reader->slots, slot_of);
    reader->slots.has_target = svm.labels > 0;
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        check_extra(&svm, extra);
    return reader_agree(reader, VADMM_OK);
}
