#include "io/array/dense.h"

#include "base/vector.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"
#include "io/reader/piece.h"

// Columns are read for a band of rows at a time, so that the rows they fill stay in the cache.
enum { PIECE_ITEMS = 1 << 15, BAND_ROWS = 1 << 12, LARGEST_PIECE = 1 << 24 };

// The rows of one file that this rank gets.
typedef struct {
    Reader *reader;
    const int32_t *slot_of;
    Array *array;
    int64_t rows, width; // of the file
    int64_t from, to;
    int64_t row_shift; // from a row of the file to that of the block
    int64_t last_row;  // of the block, that this thread reads
    int64_t piece;     // items that are read together
    void *room;
    double *values;
} Share;

VECTORISED static bool all_finite(ValueType type, const void *values, int64_t count) {
    double sum = 0;
    float single_sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < (type == VALUES_DOUBLE ? count : 0); i++)
        sum += ((const double *)values)[i] * 0;
#pragma omp simd reduction(+ : single_sum)
    for (int64_t i = 0; i < (type == VALUES_FLOAT ? count : 0); i++)
        single_sum += ((const float *)values)[i] * 0;
    return sum == 0 && single_sum == 0;
}

static inline void place_value(const Share *share, int64_t row, int64_t column, double value) {
    int32_t slot = share->slot_of[column];
    if (slot == NO_SLOT)
        return;
    matrix_check_value(share->reader, (Location){share->array->file, row + 1, column + 1}, slot,
                       value);
    block_store(&share->reader->block, row + share->row_shift, slot, value);
}

// Places the items of a file in row order, from item `first` on. The first `plain` columns of each
// row need no check and keep their places, so they are copied whole.
static void place_rows(const Share *share, int64_t first, int64_t count, const double *values,
                       int64_t plain) {
    Block *block = &share->reader->block;
    int64_t row = first / share->width;
    int64_t column = first % share->width;
    for (int64_t i = 0, run = 0; i < count; i += run) {
        run = column < plain ? min_count(plain - column, count - i) : 1;
        if (column < plain)
            values_put(block->type, block->items,
                       (row + share->row_shift) * block->columns + column, run, values + i);
        else
            place_value(share, row, column, values[i]);
        column += run;
        row += column == share->width;
        column = column == share->width ? 0 : column;
    }
}

// Reads items as they stand into `items`, or without those as doubles into the share's values. A
// damaged file outranks a bad value, since how many values precede the damage depends on the ranks.
static vadmm_status read_piece(const Share *share, int64_t first, int64_t count, void *items) {
    Error *error = share->reader->error;
    Error of_values = *error;
    error->status = VADMM_OK;
    TRY(items ? share->array->methods->read(share->array, first, count, items)
              : array_read_values(share->array, first, count, share->room, share->values));
    *error = of_values;
    return VADMM_OK;
}

// For items that go into the block as they stand.
static vadmm_status read_in_place(const Share *share, int64_t first, int64_t count) {
    Block *block = &share->reader->block;
    void *items =
        (char *)block->items + (first + share->row_shift * share->width) * value_size(block->type);
    TRY(read_piece(share, first, count, items));
    if (all_finite(block->type, items, count))
        return VADMM_OK;
    values_widen(block->type, items, 0, 1, count, share->values);
    place_rows(share, first, count, share->values, 0);
    return VADMM_OK;
}

static vadmm_status read_and_place(const Share *share, int64_t first, int64_t count,
                                   int64_t plain) {
    TRY(read_piece(share, first, count, NULL));
    bool finite = all_finite(VALUES_DOUBLE, share->values, count);
    place_rows(share, first, count, share->values, finite ? plain : 0);
    return VADMM_OK;
}

static vadmm_status read_by_rows(const Share *share) {
    Block *block = &share->reader->block;
    int64_t width = share->width;
    int64_t plain = 0;
    while (plain < block->columns && share->slot_of[plain] == plain)
        plain++;
    bool direct = plain == width && item_is_value(share->array->type, block->type);
    for (int64_t first = share->from * width, count = 0; first < share->to * width;
         first += count) {
        count = min_count(share->piece - first % share->piece, share->to * width - first);
        TRY(direct ? read_in_place(share, first, count)
                   : read_and_place(share, first, count, plain));
        reader_progress(share->reader, "reading", first / width + share->row_shift,
                        share->last_row);
    }
    return VADMM_OK;
}

static vadmm_status read_column(const Share *share, int64_t column, int64_t from, int64_t to) {
    for (int64_t row = from; row < to; row += PIECE_ITEMS) {
        int64_t count = min_count(PIECE_ITEMS, to - row);
        TRY(read_piece(share, column * share->rows + row, count, NULL));
        for (int64_t i = 0; i < count; i++)
            place_value(share, row + i, column, share->values[i]);
    }
    return VADMM_OK;
}

static vadmm_status read_by_columns(const Share *share) {
    // A compressed file cannot step back cheaply, so it has one band.
    int64_t band = share->array->sequential ? share->to - share->from : BAND_ROWS;
    for (int64_t row = share->from; row < share->to; row += band)
        for (int64_t column = 0; column < share->width; column++) {
            int64_t end = min_count(row + band, share->to);
            TRY(read_column(share, column, row, end));
            reader_progress(share->reader, "reading",
                            row + share->row_shift + (end - row) * column / share->width,
                            share->last_row);
        }
    return VADMM_OK;
}

// Whole bands where the array has them, so that no chunk of the file is decoded twice.
static int64_t piece_items(const Array *array, int64_t width) {
    if (array->band_rows == 0)
        return PIECE_ITEMS;
    int64_t rows = min_count(array->band_rows, max_count(LARGEST_PIECE / width, 1));
    return rows * width * max_count(PIECE_ITEMS / (rows * width), 1);
}

static vadmm_status read_share(const MatrixFiles *files, int64_t file, Share share) {
    StoredMatrix matrix;
    Arena arena = {0};
    vadmm_status status = matrix_open(files, file, &matrix);
    if (status == VADMM_OK &&
        (matrix.info.rows != share.rows || matrix.info.columns != share.width))
        status = reader_file_changed(files->reader, file);
    if (status == VADMM_OK) {
        share.array = &matrix.values;
        share.array->end_row = share.to;
        share.piece = piece_items(share.array, share.width);
        share.room = ARENA_NEW(&arena, double, share.piece);
        share.values = ARENA_NEW(&arena, double, share.piece);
        status = arena_status(&arena, files->reader->error);
    }
    if (status == VADMM_OK)
        status = (matrix.values.by_columns ? read_by_columns : read_by_rows)(&share);
    arena_free(&arena);
    matrix_close(&matrix);
    return status;
}

// Rows count over all files. `first` is this rank's first.
static vadmm_status read_rows(const MatrixFiles *files, int64_t first, Range wanted) {
    Reader *reader = files->reader;
    for (int64_t file = 0, before = 0; file < reader->source_count;
         before += reader->sources[file++].rows) {
        int64_t rows = reader->sources[file].rows;
        Share share = {reader,
                       files->slot_of,
                       .rows = rows,
                       .width = files->width,
                       .from = max_count(wanted.first - before, 0),
                       .to = min_count(wanted.end - before, rows),
                       .row_shift = before - first,
                       .last_row = wanted.end - first};
        if (share.from < share.to)
            TRY(read_share(files, file, share));
    }
    return VADMM_OK;
}

typedef struct {
    const MatrixFiles *files;
    Range rows;
    ReaderPiece *pieces;
    vadmm_status status[MOST_THREADS];
} Reading;

static void read_on_thread(void *context, int part, int parts) {
    Reading *reading = context;
    int64_t first = reading->rows.first;
    Range own = threads_range(reading->rows.end - first, 1, part, parts);
    MatrixFiles files = *reading->files;
    reader_piece_begin(files.reader, part, &reading->pieces[part]);
    files.reader = &reading->pieces[part].reader;
    reading->status[part] = read_rows(&files, first, (Range){first + own.first, first + own.end});
}

// The HDF5 library serves one thread, and a compressed file would be decoded by each.
static int count_pieces(const MatrixFiles *files, Range rows) {
    const Reader *reader = files->reader;
    int count = reader_piece_count((double)(rows.end - rows.first) * (double)files->width);
    if (count == 1 || reader->format == FORMAT_HDF5)
        return 1;
    StoredMatrix matrix;
    bool seeks = matrix_open(files, 0, &matrix) == VADMM_OK && !matrix.values.sequential;
    matrix_close(&matrix);
    return seeks ? count : 1;
}

static vadmm_status read_in_pieces(const MatrixFiles *files, Range rows) {
    Reader *reader = files->reader;
    int count = count_pieces(files, rows);
    if (count == 1)
        return read_rows(files, rows.first, rows);
    Reading reading = {files, rows, .pieces = ARENA_NEW(&reader->scratch, ReaderPiece, count)};
    TRY(arena_status(&reader->scratch, reader->error));
    threads_run(count, read_on_thread, &reading);
    vadmm_status status = VADMM_OK;
    for (int part = 0; part < count; part++) {
        if (status == VADMM_OK && (status = reading.status[part]) != VADMM_OK)
            reader->error->status = VADMM_OK;
        reader_piece_join(reader, &reading.pieces[part]);
    }
    return status;
}

vadmm_status dense_read(const MatrixFiles *files) {
    Reader *reader = files->reader;
    int64_t first = reader_share(reader, files->rows, reader->team->rank);
    int64_t end = reader_share(reader, files->rows, reader->team->rank + 1);
    // Codes for missing values are replaced by NaN, in doubles.
    bool has_codes = reader->choices.missing && reader->choices.missing->has_codes;
    reader->block.type = has_codes ? VALUES_DOUBLE : files->type;
    TRY(block_allocate_dense(reader, end - first, reader->slots.features));
    vadmm_status status = read_in_pieces(files, (Range){first, end});
    if (team_any(reader->team, status != VADMM_OK) && status == VADMM_OK)
        reader->error->status = VADMM_OK;
    return reader_agree(reader, status);
}
