#include "io/array/labels.h"

#include <stdio.h>

#include "base/vector.h"
#include "io/columns/levels.h"
#include "io/columns/selection.h"
#include "io/reader/memory.h"
#include "io/text/label.h"

enum { PIECE_ITEMS = 1 << 12 };

// One value for each row. Starts as {0}.
typedef struct {
    Array values, mask, categories;
    ArrayWindow numbers, gaps;
    const char **names; // of the categories, if they are text
    double *codes;      // of the categories, if they are numbers
    Arena arena;
    int64_t text_files; // among those that were opened
} Vector;

static bool has_member(Container *container, const char *group, const char *member) {
    char name[ARRAY_NAME_SIZE];
    array_join_name(group, member, name);
    return container->methods->has(container, name);
}

bool labels_are_at(Container *container, const char *name) {
    if (!container->methods->is_array(container, name))
        return *name &&
               (has_member(container, name, "codes") || has_member(container, name, "mask"));
    Array array;
    bool text = array_open(container, name, NULL, &array) == VADMM_OK && item_is_text(array.type);
    array_close(&array);
    return text;
}

// Opens a list that may be wrapped with a mask.
static vadmm_status open_list(Container *container, const char *name, Array *array) {
    TRY(array_open(container, name, container->methods->is_array(container, name) ? NULL : "values",
                   array));
    if (array->dimensions == 0 || array_items(array) != array->shape[0])
        return array_refuse(array, "the array must have one dimension");
    return VADMM_OK;
}

static vadmm_status read_categories(Container *container, const char *group, Vector *vector) {
    char name[ARRAY_NAME_SIZE];
    Array *array = &vector->categories;
    array_join_name(group, "categories", name);
    TRY(open_list(container, name, array));
    int64_t count = array->shape[0];
    if (count > MAX_COLUMNS)
        return array_refuse(array, "there are too many categories");
    vector->codes = ARENA_NEW(&vector->arena, double, 2 * count);
    vector->names =
        item_is_text(array->type) ? ARENA_NEW(&vector->arena, const char *, count) : NULL;
    TRY(arena_status(&vector->arena, container->reader->error));
    return vector->names
               ? array->methods->read_texts(array, 0, count, &vector->arena, vector->names)
               : array_read_values(array, 0, count, vector->codes + count, vector->codes);
}

static vadmm_status open_vector(Container *container, const char *name, Vector *vector) {
    vector->numbers.array = &vector->values;
    vector->gaps.array = &vector->mask;
    vector->numbers.count = vector->gaps.count = 0;
    vector->names = NULL;
    bool coded = has_member(container, name, "codes");
    char codes[ARRAY_NAME_SIZE];
    array_join_name(name, coded ? "codes" : NULL, codes);
    TRY(open_list(container, codes, &vector->values));
    if (coded && item_is_text(vector->values.type))
        return array_refuse(&vector->values, "the codes must be whole numbers");
    if (coded)
        return read_categories(container, name, vector);
    if (!has_member(container, name, "mask"))
        return VADMM_OK;
    TRY(array_open(container, name, "mask", &vector->mask));
    if (vector->mask.dimensions != 1 || vector->mask.shape[0] != vector->values.shape[0] ||
        item_is_text(vector->mask.type))
        return array_refuse(&vector->mask, "the mask does not fit its values");
    return VADMM_OK;
}

static void close_vector(Vector *vector) {
    array_close(&vector->values);
    array_close(&vector->mask);
    array_close(&vector->categories);
    arena_free(&vector->arena);
}

// AnnData calls columns 0, 1, 2 when they have no names.
static bool only_count(const char **names, int64_t count) {
    for (int64_t j = 0; j < count; j++) {
        char number[24];
        snprintf(number, sizeof number, "%lld", (long long)j);
        if (strcmp(number, names[j]) != 0)
            return false;
    }
    return true;
}

static vadmm_status name_heading(Array *array, Arena *arena, Heading *heading) {
    int64_t width = heading->width;
    if (!item_is_text(array->type) || array->shape[0] != width)
        return VADMM_OK;
    const char **names = ARENA_NEW(arena, const char *, width);
    Field *fields = ARENA_NEW(arena, Field, width);
    TRY(arena_status(arena, array->reader->error));
    TRY(array->methods->read_texts(array, 0, width, arena, names));
    for (int64_t j = 0; j < width; j++)
        fields[j] = (Field){.begin = names[j], .end = names[j] + strlen(names[j])};
    return only_count(names, width) ? VADMM_OK
                                    : heading_set_names(array->reader, heading, fields, width, 0);
}

vadmm_status labels_read_heading(Container *container, const char *matrix, Heading *heading) {
    char name[ARRAY_NAME_SIZE];
    if (!container->methods->find_column_names || heading->width > MAX_TABLE_COLUMNS ||
        !container->methods->find_column_names(container, matrix, name) ||
        has_member(container, name, "codes"))
        return VADMM_OK;
    Array array = {0};
    Arena arena = {0};
    vadmm_status status = open_list(container, name, &array);
    status = status == VADMM_OK ? name_heading(&array, &arena, heading) : status;
    array_close(&array);
    arena_free(&arena);
    return status;
}

static double read_text(Reader *reader, Location place, const char *text) {
    Block *block = &reader->block;
    Field cell = {.begin = text, .end = text + strlen(text)};
    double value = 0;
    CellKind kind =
        cell_read(cell, (Notation){.point = '.', .missing = reader->choices.missing}, &value);
    if (kind == CELL_MISSING)
        return NAN;
    if (block->levels[0])
        return levels_add(reader, block->levels[0], place, cell, true);
    if (kind == CELL_TEXT)
        reader_fault(reader, place, NULL, "'%s' is not a number", excerpt_of(cell).text);
    return value;
}

// `text` is the row's own, if the values are text.
static double read_target(Reader *reader, Vector *vector, Location place, const char *text) {
    int64_t row = place.line - 1;
    if (vector->mask.methods && array_at(&vector->gaps, row) != 0)
        return NAN;
    if (text)
        return read_text(reader, place, text);
    double value = array_at(&vector->numbers, row);
    if (!vector->categories.methods || value == -1)
        return vector->categories.methods ? NAN : value;
    if (!(value >= 0 && value < (double)vector->categories.shape[0])) {
        array_refuse(&vector->values, "the code of row %lld is that of no category",
                     (long long)place.line);
        return 0;
    }
    return vector->names ? read_text(reader, place, vector->names[(int64_t)value])
                         : vector->codes[(int64_t)value];
}

static vadmm_status read_piece(Vector *vector, int64_t first, int64_t count, double *targets) {
    Array *array = &vector->values;
    Reader *reader = array->reader;
    const char *texts[PIECE_ITEMS] = {0};
    Arena arena = {0};
    if (item_is_text(array->type))
        array->methods->read_texts(array, first, count, &arena, texts);
    for (int64_t i = 0; i < count && reader->error->status == VADMM_OK; i++) {
        Location place = {array->file, first + i + 1, 0};
        targets[i] = read_target(reader, vector, place, texts[i]);
        if (!isfinite(targets[i]))
            reader_odd_value(reader, place, targets[i]);
    }
    arena_free(&arena);
    return reader->error->status;
}

// Reads rows [from, to) of a file, as far as it has them, and sets its rows.
static vadmm_status read_file(const MatrixFiles *files, int64_t file, Vector *vector, int64_t from,
                              int64_t to) {
    Reader *reader = files->reader;
    Container container = {files->methods, .reader = reader, .file = file};
    vadmm_status status = files->methods->open(&container);
    status = status == VADMM_OK ? open_vector(&container, files->name, vector) : status;
    int64_t rows = reader->sources[file].rows = status == VADMM_OK ? vector->values.shape[0] : 0;
    for (int64_t row = max_count(from, 0); status == VADMM_OK && row < min_count(to, rows);
         row += PIECE_ITEMS)
        status = read_piece(vector, row, min_count(PIECE_ITEMS, min_count(to, rows) - row),
                            reader->block.target + (row - from));
    vector->text_files += vector->names || item_is_text(vector->values.type);
    close_vector(vector);
    files->methods->close(&container);
    return status;
}

static vadmm_status read_files(const MatrixFiles *files, Vector *vector, int64_t first,
                               int64_t end) {
    Reader *reader = files->reader;
    for (int64_t file = 0, before = 0; file < reader->source_count;
         before += reader->sources[file++].rows)
        TRY(read_file(files, file, vector, first - before, end - before));
    return VADMM_OK;
}

vadmm_status labels_read_targets(const MatrixFiles *files) {
    Reader *reader = files->reader;
    Vector *vector = ARENA_NEW(&reader->scratch, Vector, 1);
    reader->block.levels = ARENA_NEW(&reader->scratch, Levels *, EXTRA_SLOTS);
    TRY(reader_check_memory(reader, vector && reader->block.levels));
    int32_t *slot_of = NULL;
    TRY(select_positions(reader, 1, &slot_of));
    TRY(reader_agree(reader, read_files(files, vector, 0, 0)));
    int64_t first = reader_share(reader, reader_total_rows(reader), reader->team->rank);
    int64_t end = reader_share(reader, reader_total_rows(reader), reader->team->rank + 1);
    TRY(block_allocate_dense(reader, end - first, 0));
    if (vector->text_files % reader->source_count != 0)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "%s: the target is text in only some of the files", reader->sources[0].path);
    // Under a model, the selection has said whether its classes are text.
    if (vector->text_files > 0 && (!reader->options->schema || reader->slots.categorical[0]))
        reader->block.levels[0] = ARENA_NEW(&reader->scratch, Levels, 1);
    TRY(reader_agree(reader, VADMM_OK));
    return reader_agree(reader, read_files(files, vector, first, end));
}
