#include "io/array/scattered.h"

#include "base/vector.h"
#include "io/reader/memory.h"
#include "io/reader/triplets.h"

typedef struct {
    const MatrixFiles *files;
    Reader *reader;
    int64_t file, first_row; // of the open matrix
    StoredMatrix matrix;
    ArrayWindow outer, inner, values;
    int64_t next, end; // this rank's items in it
    int64_t line;      // where there are pointers: the row or column of the latest item
} Cursor;

static void rewind_cursor(void *context) {
    Cursor *cursor = context;
    matrix_close(&cursor->matrix);
    cursor->file = -1;
    cursor->first_row = cursor->next = cursor->end = 0;
}

static bool has_pointers(MatrixLayout layout) {
    return layout != LAYOUT_COO && layout != LAYOUT_DIA;
}

static bool pointers_rise(Cursor *cursor) {
    double previous = 0;
    for (int64_t i = 0; i < cursor->matrix.outer.shape[0]; i++) {
        double pointer = array_at(&cursor->outer, i);
        if (!(pointer >= previous) || (i == 0 && pointer != 0))
            return false;
        previous = pointer;
    }
    return previous == (double)cursor->matrix.values.shape[0];
}

static vadmm_status open_next_file(Cursor *cursor) {
    Reader *reader = cursor->reader;
    matrix_close(&cursor->matrix);
    cursor->first_row += cursor->file >= 0 ? reader->sources[cursor->file].rows : 0;
    TRY(matrix_open(cursor->files, ++cursor->file, &cursor->matrix));
    cursor->outer.count = cursor->inner.count = cursor->values.count = cursor->line = 0;
    int64_t items = array_items(&cursor->matrix.values);
    cursor->next = reader_share(reader, items, reader->team->rank);
    cursor->end = reader_share(reader, items, reader->team->rank + 1);
    if (has_pointers(cursor->matrix.info.layout) && !pointers_rise(cursor))
        return array_refuse(
            &cursor->matrix.outer,
            "the pointers must rise from 0 to the number of entries; the matrix is damaged");
    return VADMM_OK;
}

// The row and the column of an item. A block, or a diagonal, is `size` consecutive items.
static void locate(Cursor *cursor, int64_t item, double *row, double *column) {
    const int64_t *shape = cursor->matrix.values.shape;
    MatrixLayout layout = cursor->matrix.info.layout;
    int64_t size = shape[1] * shape[2];
    int64_t stored = item / size;
    int64_t within = item % size;
    if (layout == LAYOUT_DIA) {
        *column = (double)within;
        *row = *column - array_at(&cursor->outer, stored);
        return;
    }
    while (has_pointers(layout) && array_at(&cursor->outer, cursor->line + 1) <= (double)stored)
        cursor->line++;
    double outer = has_pointers(layout) ? (double)cursor->line : array_at(&cursor->outer, stored);
    double inner = array_at(&cursor->inner, stored);
    int64_t row_in_block = within / shape[2];
    *row = layout == LAYOUT_CSC ? inner : outer * (double)shape[1] + (double)row_in_block;
    *column = layout == LAYOUT_CSC ? outer : inner * (double)shape[2] + (double)(within % shape[2]);
}

// False for padding, and after a failure.
static bool take_item(Cursor *cursor, int64_t item, Entry *entry) {
    const MatrixInfo *info = &cursor->matrix.info;
    double row = 0;
    double column = 0;
    locate(cursor, item, &row, &column);
    double value = array_at(&cursor->values, item);
    bool inside =
        row >= 0 && row < (double)info->rows && column >= 0 && column < (double)info->columns;
    if (!inside && info->layout != LAYOUT_DIA)
        array_refuse(&cursor->matrix.inner, "entry %lld lies outside the %lld x %lld matrix",
                     (long long)item + 1, (long long)info->rows, (long long)info->columns);
    if (!inside || value == 0 || cursor->reader->error->status != VADMM_OK)
        return false;
    *entry = (Entry){cursor->first_row + (int64_t)row, (int64_t)column, value};
    int32_t slot = cursor->files->slot_of ? cursor->files->slot_of[entry->column] : (int32_t)column;
    if (slot != NO_SLOT)
        matrix_check_value(cursor->reader,
                           (Location){cursor->file, (int64_t)row + 1, entry->column + 1}, slot,
                           value);
    return true;
}

static bool next_entry(void *context, Entry *entry) {
    Cursor *cursor = context;
    Reader *reader = cursor->reader;
    while (reader->error->status == VADMM_OK) {
        if (cursor->next == cursor->end && cursor->file + 1 == reader->source_count)
            return false;
        if (cursor->next % WINDOW_ITEMS == 0)
            reader_progress(reader, "reading", cursor->next, cursor->end);
        if (cursor->next == cursor->end)
            open_next_file(cursor);
        else if (take_item(cursor, cursor->next++, entry))
            return true;
    }
    return false;
}

vadmm_status scattered_read(const MatrixFiles *files) {
    Reader *reader = files->reader;
    Cursor *cursor = ARENA_NEW(&reader->scratch, Cursor, 1);
    TRY(reader_check_memory(reader, cursor));
    // Before the entries are counted, which takes a pass.
    TRY(memory_check(reader, files->stored_items / reader->team->size * SPARSE_ENTRY_BYTES, 0, 0));
    cursor->files = files;
    cursor->reader = reader;
    cursor->outer.array = &cursor->matrix.outer;
    cursor->inner.array = &cursor->matrix.inner;
    cursor->values.array = &cursor->matrix.values;
    rewind_cursor(cursor);
    return triplets_read(reader,
                         &(Triplets){files->rows, files->width, next_entry, rewind_cursor, cursor});
}
