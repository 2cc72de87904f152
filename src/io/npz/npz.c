// A .npz file is a zip archive of .npy files. One from SciPy is a single sparse matrix as a whole.
#include "io/npz/npz.h"

#include <stdlib.h>
#include <string.h>

#include "io/array/reading.h"
#include "io/npy/npy_array.h"
#include "io/npz/zip.h"

static const char SUFFIX[] = ".npy";

typedef struct {
    Stream stream;
    Arena arena;
    ZipDirectory directory;
} Npz;

// The length of an entry's name without its suffix, or 0 if it is no array.
static size_t stem_length(const ZipEntry *entry) {
    size_t length = strlen(entry->name);
    size_t stem = length > strlen(SUFFIX) ? length - strlen(SUFFIX) : 0;
    return strcmp(entry->name + stem, SUFFIX) == 0 ? stem : 0;
}

// Of several with one name the last counts, as in Python.
static const ZipEntry *find(const Container *container, const char *name) {
    const ZipDirectory *directory = &((const Npz *)container->handle)->directory;
    for (int64_t i = directory->count - 1; *name && i >= 0; i--)
        if (stem_length(&directory->entries[i]) == strlen(name) &&
            strncmp(directory->entries[i].name, name, strlen(name)) == 0)
            return &directory->entries[i];
    return NULL;
}

static bool is_array(Container *container, const char *name) {
    return find(container, name);
}

static bool is_sparse(Container *container) {
    return find(container, "format") && find(container, "shape") && find(container, "data");
}

static bool is_part_of_sparse(const char *name) {
    static const char *const PARTS[] = {"format.npy",    "shape.npy", "data.npy", "indices.npy",
                                        "indptr.npy",    "row.npy",   "col.npy",  "offsets.npy",
                                        "_is_array.npy", "coords.npy"};
    for (size_t i = 0; i < sizeof PARTS / sizeof *PARTS; i++)
        if (strcmp(name, PARTS[i]) == 0)
            return true;
    return false;
}

static bool has(Container *container, const char *name) {
    return is_array(container, name) || (!*name && is_sparse(container));
}

static void list(Container *container, Archive *names) {
    const ZipDirectory *directory = &((const Npz *)container->handle)->directory;
    bool sparse = is_sparse(container);
    if (sparse)
        archive_bytes(names, "", 1);
    for (const ZipEntry *entry = directory->entries; entry < directory->entries + directory->count;
         entry++)
        if (stem_length(entry) > 0 && !(sparse && is_part_of_sparse(entry->name))) {
            archive_bytes(names, (char *)entry->name, (int64_t)stem_length(entry));
            archive_bytes(names, "", 1);
        }
}

static vadmm_status open_file(Container *container) {
    Error *error = container->reader->error;
    const Source *source = &container->reader->sources[container->file];
    Npz *npz = container->handle = calloc(1, sizeof *npz);
    if (!npz)
        return FAIL(error, VADMM_ERROR_MEMORY, "%s: out of memory", source->path);
    TRY(stream_open(&npz->stream, source, error));
    TRY(zip_read_directory(&npz->stream, &npz->arena, &npz->directory, error));
    for (int64_t i = 0; i < npz->directory.count; i++)
        if (stem_length(&npz->directory.entries[i]) > 0)
            return VADMM_OK;
    return FAIL(error, VADMM_ERROR_INPUT,
                "%s: this is a zip archive without NumPy arrays, such as .xlsx; unpack it, or save "
                "the data as CSV",
                source->path);
}

static void close_file(Container *container) {
    Npz *npz = container->handle;
    if (npz) {
        stream_close(&npz->stream);
        arena_free(&npz->arena);
    }
    free(npz);
}

static vadmm_status open_array(Container *container, Array *array) {
    ZipMember member;
    TRY(zip_locate(&((Npz *)container->handle)->stream, find(container, array->name), &member,
                   container->reader->error));
    return npy_open_array(array, member);
}

static vadmm_status read_layout(Container *container, Array *array, MatrixInfo *info) {
    static const char *const NAMES[] = {[LAYOUT_CSR] = "csr",
                                        [LAYOUT_CSC] = "csc",
                                        [LAYOUT_COO] = "coo",
                                        [LAYOUT_BSR] = "bsr",
                                        [LAYOUT_DIA] = "dia"};
    const char *name = "";
    TRY(array_open(container, "format", NULL, array));
    if (item_is_text(array->type) && array_items(array) == 1)
        TRY(array->methods->read_texts(array, 0, 1, &((Npz *)container->handle)->arena, &name));
    for (info->layout = LAYOUT_CSR; info->layout <= LAYOUT_DIA; info->layout++)
        if (strcmp(name, NAMES[info->layout]) == 0)
            return VADMM_OK;
    return array_refuse(array, "the sparse format is none of csr, csc, coo, bsr and dia");
}

static vadmm_status read_shape(Container *container, Array *array, MatrixInfo *info) {
    const double most = 1e15;
    double room[2];
    double shape[2] = {-1, -1};
    TRY(array_open(container, "shape", NULL, array));
    if (!item_is_text(array->type) && array_items(array) == 2)
        TRY(array_read_values(array, 0, 2, room, shape));
    if (!(shape[0] >= 0 && shape[0] < most && shape[1] >= 0 && shape[1] < most))
        return array_refuse(array, "a sparse matrix must have rows and columns");
    info->rows = (int64_t)shape[0];
    info->columns = (int64_t)shape[1];
    return VADMM_OK;
}

static vadmm_status describe_sparse(Container *container, const char *name, MatrixInfo *info) {
    if (*name || !is_sparse(container))
        return VADMM_OK;
    Array format = {0};
    Array shape = {0};
    vadmm_status status = read_layout(container, &format, info);
    status = status == VADMM_OK ? read_shape(container, &shape, info) : status;
    array_close(&format);
    array_close(&shape);
    return status;
}

vadmm_status npz_read(Reader *reader) {
    static const ContainerMethods METHODS = {open_file,  close_file,      has,         is_array,
                                             open_array, describe_sparse, .list = list};
    return arrays_read(reader, &METHODS);
}
