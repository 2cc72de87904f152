// Arrays in binary files, whatever the format. A container is a file that holds several, by name.
#ifndef VADMM_IO_ARRAY_ARRAY_H
#define VADMM_IO_ARRAY_ARRAY_H

#include "io/array/items.h"
#include "io/reader/reader.h"

enum { MOST_DIMENSIONS = 3, ARRAY_NAME_SIZE = 512 };

typedef struct Array Array;

// Items are numbered in the order of their storage. Failures go to the reader's error.
typedef struct {
    // The range is whole rows, if the array has `band_rows`.
    vadmm_status (*read)(Array *array, int64_t first, int64_t count, void *items);
    // For text; the results live in the arena.
    vadmm_status (*read_texts)(Array *array, int64_t first, int64_t count, Arena *arena,
                               const char **texts);
    // Collective: checks what reading a part cannot, such as the checksum of the whole.
    vadmm_status (*verify)(Array *array);
    void (*close)(Array *array);
} ArrayMethods;

// Starts as {0}, which is closed.
struct Array {
    const ArrayMethods *methods;
    void *handle;
    Reader *reader;
    int64_t file;
    char name[ARRAY_NAME_SIZE]; // empty for a file that is one array
    ItemType type;
    int dimensions;
    int64_t shape[MOST_DIMENSIONS]; // 1 beyond the dimensions
    bool by_columns;
    bool sequential;   // going back is costly
    int64_t band_rows; // so many rows are best read together, from a multiple of it on; or 0
    int64_t end_row;   // where there are bands: no row from this one on will be asked for
};

typedef enum {
    LAYOUT_DENSE,
    LAYOUT_CSR,
    LAYOUT_CSC,
    LAYOUT_COO,
    LAYOUT_BSR,
    LAYOUT_DIA
} MatrixLayout;

// What a name stands for. A sparse matrix is a group of arrays, which have the names of SciPy's.
typedef struct {
    MatrixLayout layout;
    int64_t rows, columns; // of a sparse one
} MatrixInfo;

typedef struct Container Container;

// Names are paths such as obs/age; the empty one is the file itself. None of these is collective.
typedef struct {
    vadmm_status (*open)(Container *container);
    void (*close)(Container *container); // also after a failure
    bool (*has)(Container *container, const char *name);
    bool (*is_array)(Container *container, const char *name);
    vadmm_status (*open_array)(Container *container, Array *array); // by its name
    // The rest are NULL for a file that is one array.
    // Leaves LAYOUT_DENSE for what is no sparse matrix.
    vadmm_status (*describe_sparse)(Container *container, const char *name, MatrixInfo *info);
    // Adds the names of the arrays and sparse matrices, each with its closing zero.
    void (*list)(Container *container, Archive *names);
    // Writes where the names of a matrix's columns are, and returns whether it has any. May be
    // NULL.
    bool (*find_column_names)(Container *container, const char *matrix, char name[ARRAY_NAME_SIZE]);
} ContainerMethods;

struct Container {
    const ContainerMethods *methods;
    void *handle;
    Reader *reader;
    int64_t file;
};

static inline int64_t array_items(const Array *array) {
    return array->shape[0] * array->shape[1] * array->shape[2];
}

// `member` may be NULL for the group itself.
void array_join_name(const char *group, const char *member, char name[ARRAY_NAME_SIZE]);

// Not collective. Close the array also after a failure.
vadmm_status array_open(Container *container, const char *group, const char *member, Array *array);
void array_close(Array *array);

// Records a fault of the array as a whole.
vadmm_status array_refuse(const Array *array, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

// Reads numbers. `room` holds `count` items, and is not needed for this machine's doubles.
vadmm_status array_read_values(Array *array, int64_t first, int64_t count, void *room,
                               double *values);

// A window on an array of one dimension, or on one without `band_rows`. Starts as {array}.
enum { WINDOW_ITEMS = 1 << 13 };
typedef struct {
    Array *array;
    int64_t first, count;
    double values[WINDOW_ITEMS], room[WINDOW_ITEMS];
} ArrayWindow;

// NaN after a failure.
double array_window_move(ArrayWindow *window, int64_t index);

static inline double array_at(ArrayWindow *window, int64_t index) {
    return (uint64_t)(index - window->first) < (uint64_t)window->count
               ? window->values[index - window->first]
               : array_window_move(window, index);
}

#endif
