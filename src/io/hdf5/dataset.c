#include "io/hdf5/dataset.h"

#include <stdlib.h>

#include "base/vector.h"

// Holds the chunks that consecutive reads of a list share. The slots are a prime number.
enum {
    CACHE_BYTES = 1 << 26,
    CACHE_SLOTS = 10007,
    LONGEST_TEXT = 1 << 12,
    JOINED_ROWS = 32,
    LARGEST_BAND_BYTES = 1 << 27
};

typedef struct {
    hid_t dataset, space, memory_type;
    // Where chunks split the rows: a band of rows, as one strip for each column of chunks.
    int64_t chunk_rows, chunk_columns;
    char *strips;
    int64_t band_start, band_end;
} Handles;

static vadmm_status cannot_read(const Array *array) {
    return array_refuse(array, "the HDF5 library cannot read it; the file may be damaged");
}

static vadmm_status read_rectangle(Array *array, int64_t row, int64_t rows, int64_t column,
                                   int64_t columns, void *items) {
    const Handles *own = array->handle;
    hsize_t start[] = {(hsize_t)row, (hsize_t)column};
    hsize_t size[] = {(hsize_t)rows, (hsize_t)columns};
    hid_t memory = H5Screate_simple(array->dimensions, size, NULL);
    bool failed =
        H5Sselect_hyperslab(own->space, H5S_SELECT_SET, start, NULL, size, NULL) < 0 ||
        H5Dread(own->dataset, own->memory_type, memory, own->space, H5P_DEFAULT, items) < 0;
    H5Sclose(memory);
    return failed ? cannot_read(array) : VADMM_OK;
}

static inline void copy_runs(char *to, int64_t stride, const char *from, int64_t run,
                             int64_t count) {
    for (int64_t i = 0; i < count; i++)
        memcpy(to + i * stride, from + i * run, (size_t)run);
}

// h5py's own chunks are a few columns wide. With a constant size each run is one move, not a call.
static void copy_strip(char *to, int64_t stride, const char *from, int64_t run, int64_t count) {
    if (run == 8)
        copy_runs(to, stride, from, 8, count);
    else if (run == 16)
        copy_runs(to, stride, from, 16, count);
    else if (run == 32)
        copy_runs(to, stride, from, 32, count);
    else
        copy_runs(to, stride, from, run, count);
}

// The band ends with its chunks, so that none is decoded twice, or with the rows that are wanted.
static vadmm_status read_band(Array *array, int64_t row) {
    Handles *own = array->handle;
    const int64_t width = array->shape[1];
    const int64_t size = array->type.size;
    int64_t most = min_count(own->chunk_rows, max_count(LARGEST_BAND_BYTES / (width * size), 1));
    int64_t rows =
        min_count(min_count(most, own->chunk_rows - row % own->chunk_rows), array->end_row - row);
    own->strips = own->strips ? own->strips : malloc((size_t)(most * width * size));
    if (!own->strips)
        return FAIL(array->reader->error, VADMM_ERROR_MEMORY, "out of memory for HDF5 chunks");
    for (int64_t column = 0; column < width; column += own->chunk_columns)
        TRY(read_rectangle(array, row, rows, column, min_count(own->chunk_columns, width - column),
                           own->strips + column * rows * size));
    own->band_start = row;
    own->band_end = row + rows;
    return VADMM_OK;
}

// The library fills rows from several chunks many times more slowly than it reads one chunk whole.
// So each strip of chunks is read apart, and the strips are joined here.
static vadmm_status join_strips(Array *array, int64_t row, int64_t end, char *items) {
    const Handles *own = array->handle;
    const int64_t width = array->shape[1];
    const int64_t size = array->type.size;
    for (int64_t rows = 0; row < end; row += rows, items += rows * width * size) {
        if (row < own->band_start || row >= own->band_end)
            TRY(read_band(array, row));
        rows = min_count(min_count(end, own->band_end) - row, JOINED_ROWS);
        for (int64_t column = 0; column < width; column += own->chunk_columns) {
            int64_t run = min_count(own->chunk_columns, width - column) * size;
            const char *strip = own->strips + column * (own->band_end - own->band_start) * size;
            copy_strip(items + column * size, width * size, strip + (row - own->band_start) * run,
                       run, rows);
        }
    }
    return VADMM_OK;
}

static vadmm_status read_items(Array *array, int64_t first, int64_t count, void *items) {
    const int64_t width = array->shape[1];
    if (count == 0)
        return VADMM_OK;
    if (((const Handles *)array->handle)->chunk_columns > 0)
        return join_strips(array, first / width, (first + count) / width, items);
    return read_rectangle(array, first / width, count / width, 0, width, items);
}

static vadmm_status read_fixed_texts(Array *array, int64_t first, int64_t count, Arena *arena,
                                     const char **texts) {
    char *room = arena_take(arena, count, (size_t)array->type.size);
    TRY(arena_status(arena, array->reader->error));
    for (int64_t i = 0; i < count; i++)
        texts[i] = room + i * array->type.size;
    return read_items(array, first, count, room);
}

static vadmm_status read_texts(Array *array, int64_t first, int64_t count, Arena *arena,
                               const char **texts) {
    if (H5Tis_variable_str(((Handles *)array->handle)->memory_type) <= 0)
        return read_fixed_texts(array, first, count, arena, texts);
    char **allocated = ARENA_NEW(arena, char *, count);
    TRY(arena_status(arena, array->reader->error));
    TRY(read_items(array, first, count, (void *)allocated));
    for (int64_t i = 0; i < count; i++) {
        texts[i] = arena_copy_text(arena, allocated[i] ? allocated[i] : "");
        H5free_memory(allocated[i]);
    }
    return arena_status(arena, array->reader->error);
}

static void close_array(Array *array) {
    Handles *own = array->handle;
    H5Tclose(own->memory_type);
    H5Sclose(own->space);
    H5Dclose(own->dataset);
    free(own->strips);
    free(own);
}

// A string of fixed length gains a byte for its closing zero.
static hid_t text_type(hid_t stored, ItemType *type) {
    hid_t memory = H5Tcopy(stored);
    bool fixed = H5Tis_variable_str(stored) <= 0;
    *type = item_type('S', (int)min_count((int64_t)H5Tget_size(stored) + 1, LONGEST_TEXT));
    if (fixed && (H5Tset_size(memory, (size_t)type->size) < 0 ||
                  H5Tset_strpad(memory, H5T_STR_NULLTERM) < 0))
        type->kind = 0;
    return memory;
}

// Numbers keep their size where they can, so that the library has nothing to convert.
static hid_t number_type(hid_t stored, ItemType *type) {
    const size_t half_bias = 15;
    H5T_class_t class = H5Tget_class(stored);
    size_t size = H5Tget_size(stored);
    if (class == H5T_FLOAT && size == 2 && H5Tget_ebias(stored) == half_bias) {
        *type = (ItemType){'f', 2, H5Tget_order(stored) == H5T_ORDER_BE};
        return H5Tcopy(stored);
    }
    if (class == H5T_FLOAT) {
        *type = item_type('f', size <= sizeof(float) ? sizeof(float) : sizeof(double));
        return H5Tcopy(size <= sizeof(float) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE);
    }
    // h5py stores booleans as an enumeration.
    hid_t memory = class == H5T_INTEGER || class == H5T_ENUM
                       ? H5Tget_native_type(stored, H5T_DIR_ASCEND)
                       : H5I_INVALID_HID;
    size = H5Tget_size(memory);
    if (size == 1 || size == 2 || size == 4 || size == 8)
        *type = item_type(H5Tget_sign(memory) == H5T_SGN_2 ? 'i' : 'u', (int)size);
    return memory;
}

static vadmm_status describe_type(Array *array, Handles *own) {
    hid_t stored = H5Dget_type(own->dataset);
    own->memory_type =
        (H5Tget_class(stored) == H5T_STRING ? text_type : number_type)(stored, &array->type);
    H5Tclose(stored);
    return array->type.kind
               ? VADMM_OK
               : array_refuse(array, "the dataset holds records, complex numbers or other objects; "
                                     "save a plain array of real numbers");
}

static vadmm_status describe_shape(Array *array, Handles *own) {
    const double beyond_any_file = 1e17;
    hsize_t sizes[MOST_DIMENSIONS];
    own->space = H5Dget_space(own->dataset);
    array->dimensions = H5Sget_simple_extent_ndims(own->space);
    if (array->dimensions < 1 || array->dimensions > 2 ||
        H5Sget_simple_extent_dims(own->space, sizes, NULL) < 0)
        return array_refuse(
            array, "the array must have one or two dimensions; reshape it to rows by columns");
    double items = 1;
    for (int i = 0; i < array->dimensions; i++) {
        items *= fmax((double)sizes[i], 1);
        array->shape[i] = (int64_t)sizes[i];
    }
    return items < beyond_any_file
               ? VADMM_OK
               : array_refuse(array, "the header claims more than any memory can hold");
}

static vadmm_status describe_storage(Array *array, Handles *own, hid_t properties) {
    hsize_t chunk[MOST_DIMENSIONS] = {1};
    if (H5Pget_layout(properties) == H5D_CHUNKED)
        H5Pget_chunk(properties, MOST_DIMENSIONS, chunk);
    array->band_rows = max_count((int64_t)chunk[0], 1);
    if (array->dimensions == 2 && chunk[1] > 0 && (int64_t)chunk[1] < array->shape[1]) {
        own->chunk_rows = array->band_rows;
        own->chunk_columns = (int64_t)chunk[1];
        array->band_rows = 1;
    }
    array->end_row = array->shape[0];
    for (int i = 0; i < H5Pget_nfilters(properties); i++) {
        char name[32] = "";
        H5Z_filter_t filter =
            H5Pget_filter2(properties, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        if (H5Zfilter_avail(filter) <= 0)
            return array_refuse(
                array,
                "it is compressed with the filter '%s' (%d), which this HDF5 library lacks; save "
                "it with gzip, or name the filter's folder in HDF5_PLUGIN_PATH",
                name, (int)filter);
    }
    return VADMM_OK;
}

// A matrix is read in whole chunks, which a cache would only copy once more.
static hid_t open_dataset(hid_t file, const char *name) {
    hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset);
    bool is_list = H5Sget_simple_extent_ndims(space) == 1;
    H5Sclose(space);
    H5Dclose(dataset);
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHE_SLOTS, is_list ? CACHE_BYTES : 0, 1);
    dataset = H5Dopen2(file, name, access);
    H5Pclose(access);
    return dataset;
}

vadmm_status hdf5_open_array(hid_t file, Array *array) {
    static const ArrayMethods METHODS = {read_items, read_texts, .close = close_array};
    Handles *own = array->handle = malloc(sizeof *own);
    if (!own)
        return FAIL(array->reader->error, VADMM_ERROR_MEMORY, "out of memory");
    *own =
        (Handles){open_dataset(file, array->name), H5I_INVALID_HID, .memory_type = H5I_INVALID_HID};
    array->methods = &METHODS;
    if (own->dataset < 0)
        return cannot_read(array);
    TRY(describe_type(array, own));
    TRY(describe_shape(array, own));
    hid_t properties = H5Dget_create_plist(own->dataset);
    vadmm_status status = describe_storage(array, own, properties);
    H5Pclose(properties);
    return status;
}
