// Every rank opens the file for itself with the serial library, so no parallel HDF5 is needed.
// The attributes and groups are those of AnnData's on-disk format.
#include "io/hdf5/hdf5.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/array/reading.h"
#include "io/hdf5/dataset.h"

enum { ATTRIBUTE_SIZE = 100, DEEPEST_LISTED = 3, MOST_LISTED_BYTES = 1 << 16 };

static hid_t file_of(const Container *container) {
    return *(const hid_t *)container->handle;
}

static H5I_type_t kind_of(hid_t file, const char *name) {
    hid_t object = H5Oopen(file, *name ? name : "/", H5P_DEFAULT);
    H5I_type_t kind = object < 0 ? H5I_BADID : H5Iget_type(object);
    H5Oclose(object);
    return kind;
}

static bool has(Container *container, const char *name) {
    return kind_of(file_of(container), name) != H5I_BADID;
}

static bool is_array(Container *container, const char *name) {
    return kind_of(file_of(container), name) == H5I_DATASET;
}

// Negative unless the attribute exists and has so many items.
static hid_t open_attribute(hid_t file, const char *object, const char *name, int64_t items) {
    hid_t attribute = H5Aopen_by_name(file, *object ? object : "/", name, H5P_DEFAULT, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    bool fits = H5Sget_simple_extent_npoints(space) == items;
    H5Sclose(space);
    if (!fits)
        H5Aclose(attribute);
    return fits ? attribute : H5I_INVALID_HID;
}

// Empty if there is no such text.
static void read_text_attribute(hid_t file, const char *object, const char *name,
                                char text[ATTRIBUTE_SIZE]) {
    hid_t attribute = open_attribute(file, object, name, 1);
    hid_t type = H5Aget_type(attribute);
    char *allocated = NULL;
    memset(text, 0, ATTRIBUTE_SIZE);
    if (H5Tis_variable_str(type) > 0 && H5Aread(attribute, type, (void *)&allocated) >= 0 &&
        allocated)
        snprintf(text, ATTRIBUTE_SIZE, "%s", allocated);
    else if (H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0 &&
             H5Tget_size(type) < ATTRIBUTE_SIZE)
        H5Aread(attribute, type, text);
    H5free_memory(allocated);
    H5Tclose(type);
    H5Aclose(attribute);
}

// Versions of AnnData before 0.7 used the attributes of h5sparse.
static MatrixLayout layout_of(hid_t file, const char *name) {
    char text[ATTRIBUTE_SIZE];
    read_text_attribute(file, name, "encoding-type", text);
    if (!*text)
        read_text_attribute(file, name, "h5sparse_format", text);
    return strncmp(text, "csr", 3) == 0   ? LAYOUT_CSR
           : strncmp(text, "csc", 3) == 0 ? LAYOUT_CSC
                                          : LAYOUT_DENSE;
}

static vadmm_status describe_sparse(Container *container, const char *name, MatrixInfo *info) {
    hid_t file = file_of(container);
    if (kind_of(file, name) != H5I_GROUP)
        return VADMM_OK;
    hid_t attribute = open_attribute(file, name, "shape", 2);
    attribute = attribute < 0 ? open_attribute(file, name, "h5sparse_shape", 2) : attribute;
    int64_t shape[2] = {0};
    bool has_shape = H5Aread(attribute, H5T_NATIVE_INT64, shape) >= 0;
    H5Aclose(attribute);
    *info = (MatrixInfo){layout_of(file, name), shape[0], shape[1]};
    if (has_shape && info->layout != LAYOUT_DENSE)
        return VADMM_OK;
    return FAIL(
        container->reader->error, VADMM_ERROR_INPUT,
        "%s, %.100s: this group is no sparse matrix, which has the attributes encoding-type "
        "(csr_matrix or csc_matrix) and shape; name an array inside it",
        container->reader->sources[container->file].path, name);
}

typedef struct {
    Container *container;
    Archive *names;
    const char *group;
    int depth;
} Listing;

static bool is_one_list(Container *container, const char *group) {
    char codes[ARRAY_NAME_SIZE];
    char mask[ARRAY_NAME_SIZE];
    array_join_name(group, "codes", codes);
    array_join_name(group, "mask", mask);
    return has(container, codes) || has(container, mask);
}

static herr_t list_link(hid_t group, const char *member, const H5L_info_t *info, void *context) {
    (void)info;
    const Listing *listing = context;
    hid_t file = file_of(listing->container);
    char name[ARRAY_NAME_SIZE];
    array_join_name(listing->group, member, name);
    H5I_type_t kind = kind_of(file, name);
    if (kind == H5I_DATASET || (kind == H5I_GROUP && (layout_of(file, name) != LAYOUT_DENSE ||
                                                      is_one_list(listing->container, name))))
        archive_bytes(listing->names, name, (int64_t)strlen(name) + 1);
    else if (kind == H5I_GROUP && listing->depth < DEEPEST_LISTED)
        H5Literate_by_name(group, member, H5_INDEX_NAME, H5_ITER_INC, NULL, list_link,
                           &(Listing){listing->container, listing->names, name, listing->depth + 1},
                           H5P_DEFAULT);
    return listing->names->size > MOST_LISTED_BYTES;
}

static void list(Container *container, Archive *names) {
    H5Literate(file_of(container), H5_INDEX_NAME, H5_ITER_INC, NULL, list_link,
               &(Listing){container, names, "", 0});
}

static bool find_column_names(Container *container, const char *matrix,
                              char name[ARRAY_NAME_SIZE]) {
    bool raw = strcmp(matrix, "raw/X") == 0;
    const char *table = raw ? "raw/var" : "var";
    char index[ATTRIBUTE_SIZE];
    read_text_attribute(file_of(container), table, "_index", index);
    array_join_name(table, index, name);
    return *index &&
           (raw || strcmp(matrix, "X") == 0 ||
            strncmp(matrix, "layers/", strlen("layers/")) == 0) &&
           has(container, name);
}

static vadmm_status open_array(Container *container, Array *array) {
    return hdf5_open_array(file_of(container), array);
}

static vadmm_status open_file(Container *container) {
    const Source *source = &container->reader->sources[container->file];
    hid_t *file = container->handle = malloc(sizeof *file);
    if (!file)
        return FAIL(container->reader->error, VADMM_ERROR_MEMORY, "%s: out of memory",
                    source->path);
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
    H5Pset_file_locking(access, true, true); // many cluster file systems have no locks
#endif
    // The default driver insists on resolving the name, and a spooled copy has none.
    if (source->spool)
        H5Pset_fapl_stdio(access);
    *file = H5Fopen(source->spool ? source->spool : source->path, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    if (*file >= 0)
        return VADMM_OK;
    return FAIL(
        container->reader->error, VADMM_ERROR_INPUT,
        "%s: the HDF5 library cannot open it; it may be cut short or damaged, or still open "
        "in the program that writes it",
        source->path);
}

static void close_file(Container *container) {
    if (container->handle)
        H5Fclose(file_of(container));
    free(container->handle);
}

vadmm_status hdf5_read(Reader *reader) {
    static const ContainerMethods METHODS = {open_file,  close_file,      has,  is_array,
                                             open_array, describe_sparse, list, find_column_names};
    // The library prints its failures unless told not to. The caller's setting is put back.
    H5E_auto2_t printer = NULL;
    void *context = NULL;
    H5Eget_auto2(H5E_DEFAULT, &printer, &context);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    vadmm_status status = arrays_read(reader, &METHODS);
    H5Eset_auto2(H5E_DEFAULT, printer, context);
    return status;
}
