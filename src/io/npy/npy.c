// Reads .npy files. Each rank reads the bytes of its own rows, in pieces that stay in the cache;
// rows of native doubles go straight into the block.
#include "io/npy/npy.h"

#include "base/vector.h"
#include "io/columns/selection.h"
#include "io/npy/header.h"
#include "io/reader/block.h"
#include "io/reader/memory.h"

// Columns are read for a band of rows at a time, so that the rows they fill stay in the cache.
enum { PIECE_ITEMS = 1 << 15, BAND_ROWS = 1 << 12 };

typedef struct {
    Reader *reader;
    NpyHeader *headers;
    int64_t rows, width;
    int32_t *slot_of;
    unsigned char *items;
    double *values;
    // The file being read.
    int64_t file;
    Stream stream;
    int64_t row_shift; // from a row of the file to that of the block
} Npy;

static vadmm_status read_headers(Npy *npy) {
    Reader *reader = npy->reader;
    npy->headers = ARENA_NEW(&reader->scratch, NpyHeader, reader->source_count);
    npy->items = arena_take(&reader->scratch, PIECE_ITEMS, sizeof(double));
    npy->values = ARENA_NEW(&reader->scratch, double, PIECE_ITEMS);
    TRY(arena_status(&reader->scratch, reader->error));
    for (int64_t file = 0; file < reader->source_count; file++) {
        NpyHeader *header = &npy->headers[file];
        TRY(npy_read_header(&reader->sources[file], header, reader->error));
        if (reader->reads_targets && header->rows == 1) {
            header->rows = header->columns;
            header->columns = 1;
        }
        header->by_columns &= header->columns > 1;
        TRY(reader_check_block_width(reader, file, header->columns, &npy->width));
    }
    return VADMM_OK;
}

static vadmm_status check_sizes(Npy *npy) {
    Reader *reader = npy->reader;
    for (int64_t file = 0; file < reader->source_count; file++) {
        const NpyHeader *header = &npy->headers[file];
        Source *source = &reader->sources[file];
        int64_t items = (source->size - source->start) / header->item_size;
        bool cut = items / header->columns < header->rows;
        if (cut || items > header->rows * header->columns)
            return FAIL(reader->error, VADMM_ERROR_INPUT,
                        "%s: the header claims %lld x %lld values, and the file holds %lld; %s",
                        source->path, (long long)header->rows, (long long)header->columns,
                        (long long)items, cut ? "it may be cut short" : "save one array in it");
        source->rows = header->rows;
        npy->rows += header->rows;
    }
    return npy->rows > 0 ? VADMM_OK : reader_no_rows(reader);
}

static vadmm_status read_values(Npy *npy, int64_t first, int64_t count, double *values) {
    const NpyHeader *header = &npy->headers[npy->file];
    const Source *source = &npy->reader->sources[npy->file];
    bool native = npy_is_native(header);
    int64_t bytes = count * header->item_size;
    if (stream_read(&npy->stream, source->start + first * header->item_size,
                    native ? (void *)values : npy->items, bytes, npy->reader->error) != bytes)
        return reader_file_changed(npy->reader, npy->file);
    if (!native)
        npy_convert(header, npy->items, count, values);
    return VADMM_OK;
}

VECTORISED static bool all_finite(const double *values, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += values[i] * 0;
    return sum == 0;
}

static inline void place_value(Npy *npy, int64_t row, int64_t column, double value) {
    Reader *reader = npy->reader;
    int32_t slot = npy->slot_of[column];
    if (slot == NO_SLOT)
        return;
    if (!isfinite(value))
        reader_odd_value(reader, (Location){npy->file, row + 1, column + 1}, NULL, value,
                         slot == target_slot(&reader->slots));
    else if (slot == weight_slot(&reader->slots))
        reader_check_weight(reader, (Location){npy->file, row + 1, column + 1}, value);
    block_store(&reader->block, row + npy->row_shift, slot, value);
}

// Places the items of a file in row order, from item `first` on. The first `plain` columns of each
// row need no check and keep their places, so they are copied whole.
static void place_rows(Npy *npy, int64_t first, int64_t count, const double *values,
                       int64_t plain) {
    Block *block = &npy->reader->block;
    int64_t row = first / npy->width;
    int64_t column = first % npy->width;
    for (int64_t i = 0, run = 0; i < count; i += run) {
        run = column < plain ? min_count(plain - column, count - i) : 1;
        if (column < plain)
            vector_copy(run, values + i,
                        &block->values[(row + npy->row_shift) * block->columns + column]);
        else
            place_value(npy, row, column, values[i]);
        column += run;
        row += column == npy->width;
        column = column == npy->width ? 0 : column;
    }
}

static vadmm_status read_by_rows(Npy *npy, int64_t first_row, int64_t end_row) {
    Block *block = &npy->reader->block;
    int64_t width = npy->width;
    int64_t plain = 0;
    while (plain < block->columns && npy->slot_of[plain] == plain)
        plain++;
    bool direct = plain == width;
    for (int64_t first = first_row * width; first < end_row * width; first += PIECE_ITEMS) {
        int64_t count = min_count(PIECE_ITEMS, end_row * width - first);
        double *values = direct ? &block->values[first + npy->row_shift * width] : npy->values;
        TRY(read_values(npy, first, count, values));
        bool finite = all_finite(values, count);
        if (!direct || !finite)
            place_rows(npy, first, count, values, finite ? plain : 0);
    }
    return VADMM_OK;
}

static vadmm_status read_column(Npy *npy, int64_t column, int64_t first_row, int64_t end_row) {
    for (int64_t row = first_row; row < end_row; row += PIECE_ITEMS) {
        int64_t count = min_count(PIECE_ITEMS, end_row - row);
        TRY(read_values(npy, column * npy->headers[npy->file].rows + row, count, npy->values));
        for (int64_t i = 0; i < count; i++)
            place_value(npy, row + i, column, npy->values[i]);
    }
    return VADMM_OK;
}

static vadmm_status read_by_columns(Npy *npy, int64_t first_row, int64_t end_row) {
    // A gzipped file cannot step back cheaply, so it has one band.
    int64_t band = stream_is_sequential(&npy->stream) ? end_row - first_row : BAND_ROWS;
    for (int64_t row = first_row; row < end_row; row += band)
        for (int64_t column = 0; column < npy->width; column++)
            TRY(read_column(npy, column, row, min_count(row + band, end_row)));
    return VADMM_OK;
}

static vadmm_status read_part(Npy *npy, int64_t first_row, int64_t end_row) {
    Reader *reader = npy->reader;
    for (int64_t file = 0, before = 0; file < reader->source_count;
         before += npy->headers[file++].rows) {
        int64_t from = max_count(first_row - before, 0);
        int64_t to = min_count(end_row - before, npy->headers[file].rows);
        if (from >= to)
            continue;
        npy->file = file;
        npy->row_shift = before - first_row;
        TRY(stream_open(&npy->stream, reader->sources[file].path, NULL, reader->error));
        vadmm_status status =
            (npy->headers[file].by_columns ? read_by_columns : read_by_rows)(npy, from, to);
        stream_close(&npy->stream);
        TRY(status);
    }
    return VADMM_OK;
}

vadmm_status npy_read(Reader *reader) {
    Npy npy = {.reader = reader};
    TRY(reader_agree(reader, read_headers(&npy)));
    TRY(reader_measure(reader));
    TRY(check_sizes(&npy));
    TRY(select_positions(reader, npy.width, &npy.slot_of));
    int64_t first_row = reader_share(reader, npy.rows, reader->team->rank);
    int64_t end_row = reader_share(reader, npy.rows, reader->team->rank + 1);
    TRY(block_allocate_dense(reader, end_row - first_row, reader->slots.features));
    return reader_agree(reader, read_part(&npy, first_row, end_row));
}
