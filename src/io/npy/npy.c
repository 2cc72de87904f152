// A .npy file is a container of one array, which has no name.
#include "io/npy/npy.h"

#include "io/array/reading.h"
#include "io/npy/npy_array.h"

static vadmm_status open_file(Container *container) {
    (void)container;
    return VADMM_OK;
}

static void close_file(Container *container) {
    (void)container;
}

static bool has(Container *container, const char *name) {
    (void)container;
    return !*name;
}

static vadmm_status open_array(Container *container, Array *array) {
    (void)container;
    return npy_open_array(array, (ZipMember){0});
}

vadmm_status npy_read(Reader *reader) {
    static const ContainerMethods METHODS = {open_file, close_file, has, has,
                                             .open_array = open_array};
    return arrays_read(reader, &METHODS);
}
