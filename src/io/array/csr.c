#include "io/array/csr.h"

#include "base/vector.h"
#include "io/reader/memory.h"
#include "io/reader/triplets.h"

// The rows of one file that this rank gets, and their entries.
typedef struct {
    int64_t from, to, first_entry, end_entry;
} Range;

typedef struct {
    const MatrixFiles *files;
    Reader *reader;
    Range *ranges;
    int64_t *weights; // rows plus entries before each file, and then in all
    StoredMatrix matrix;
    ArrayWindow pointers, columns, values;
    int64_t file;
} Csr;

static vadmm_status for_each_file(Csr *csr, vadmm_status (*step)(Csr *)) {
    vadmm_status status = VADMM_OK;
    for (csr->file = 0; csr->file < csr->reader->source_count && status == VADMM_OK; csr->file++) {
        status = matrix_open(csr->files, csr->file, &csr->matrix);
        csr->pointers.count = csr->columns.count = csr->values.count = 0;
        status = status == VADMM_OK ? step(csr) : status;
        matrix_close(&csr->matrix);
    }
    return reader_agree(csr->reader, status);
}

static vadmm_status weigh(Csr *csr) {
    csr->weights[csr->file + 1] =
        csr->weights[csr->file] + csr->matrix.info.rows + csr->matrix.values.shape[0];
    return VADMM_OK;
}

// The first row of a rank. Bisection rises with the rank even where the pointers do not.
static int64_t first_row_of(Csr *csr, int rank) {
    int64_t wanted = reader_share(csr->reader, csr->weights[csr->reader->source_count], rank) -
                     csr->weights[csr->file];
    int64_t low = 0;
    int64_t high = csr->matrix.info.rows;
    if (wanted <= 0 || wanted >= csr->weights[csr->file + 1] - csr->weights[csr->file])
        return wanted <= 0 ? low : high;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (array_at(&csr->pointers, middle) + (double)middle < (double)wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static vadmm_status find_range(Csr *csr) {
    Range *range = &csr->ranges[csr->file];
    const double entries = (double)csr->matrix.values.shape[0];
    range->from = first_row_of(csr, csr->reader->team->rank);
    range->to = first_row_of(csr, csr->reader->team->rank + 1);
    double previous = 0;
    for (int64_t row = range->from; range->from < range->to && row <= range->to; row++) {
        double pointer = array_at(&csr->pointers, row);
        if (!(pointer >= previous && pointer <= entries) || (row == 0 && pointer != 0) ||
            (row == csr->matrix.info.rows && pointer != entries))
            return array_refuse(
                &csr->matrix.outer,
                "the pointers must rise from 0 to the number of entries; the matrix is damaged");
        range->first_entry = row == range->from ? (int64_t)pointer : range->first_entry;
        range->end_entry = (int64_t)(previous = pointer);
    }
    return csr->reader->error->status;
}

static vadmm_status read_row(Csr *csr, int64_t row, int64_t first, int64_t end) {
    Reader *reader = csr->reader;
    Block *block = &reader->block;
    const int32_t *slot_of = csr->files->slot_of;
    int64_t place = block->row_start[block->rows];
    for (int64_t k = first; k < end; k++, place++) {
        double index = array_at(&csr->columns, k);
        if (!(index >= 0 && index < (double)csr->files->width))
            return array_refuse(&csr->matrix.inner,
                                "row %lld has an index outside the %lld columns",
                                (long long)row + 1, (long long)csr->files->width);
        int32_t column = block->column[place] = (int32_t)index;
        int32_t slot = slot_of ? slot_of[column] : column;
        block->values[place] = array_at(&csr->values, k);
        if (slot != NO_SLOT && reader->error->status == VADMM_OK)
            matrix_check_value(reader, (Location){csr->file, row + 1, column + 1}, slot,
                               block->values[place]);
    }
    block->row_start[++block->rows] = place;
    return reader->error->status;
}

static vadmm_status read_range(Csr *csr) {
    const Range *range = &csr->ranges[csr->file];
    int64_t first = range->first_entry;
    for (int64_t row = range->from; row < range->to; row++) {
        double end = array_at(&csr->pointers, row + 1);
        if (!(end >= (double)first &&
              end <= (double)min_count(range->end_entry, csr->matrix.values.shape[0])))
            return reader_file_changed(csr->reader, csr->file);
        TRY(read_row(csr, row, first, (int64_t)end));
        if (first / WINDOW_ITEMS != (int64_t)end / WINDOW_ITEMS)
            reader_progress(csr->reader, "reading", row - range->from, range->to - range->from);
        first = (int64_t)end;
    }
    return VADMM_OK;
}

vadmm_status csr_read(const MatrixFiles *files) {
    Reader *reader = files->reader;
    Csr *csr = ARENA_NEW(&reader->scratch, Csr, 1);
    Range *ranges = ARENA_NEW(&reader->scratch, Range, reader->source_count);
    int64_t *weights = ARENA_NEW(&reader->scratch, int64_t, reader->source_count + 1);
    TRY(reader_check_memory(reader, csr && ranges && weights));
    csr->files = files;
    csr->reader = reader;
    csr->ranges = ranges;
    csr->weights = weights;
    csr->pointers.array = &csr->matrix.outer;
    csr->columns.array = &csr->matrix.inner;
    csr->values.array = &csr->matrix.values;
    TRY(for_each_file(csr, weigh));
    // Before the pointers are decoded, which may be long.
    TRY(memory_check(
        reader, (double)weights[reader->source_count] / reader->team->size * SPARSE_ENTRY_BYTES, 0,
        0));
    TRY(for_each_file(csr, find_range));
    int64_t rows = 0;
    int64_t entries = 0;
    for (int64_t file = 0; file < reader->source_count; file++) {
        rows += ranges[file].to - ranges[file].from;
        entries += ranges[file].end_entry - ranges[file].first_entry;
    }
    TRY(block_allocate_sparse(reader, rows, entries));
    reader->block.rows = 0;
    reader->block.columns = files->width;
    TRY(for_each_file(csr, read_range));
    return triplets_sum_repeats(reader);
}
