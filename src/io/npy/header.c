#include "io/npy/header.h"

#include <stdlib.h>

#include "base/vector.h"

enum { MAGIC_SIZE = 6, PREFIX_SIZE = 12, HEADER_SIZE = 4096, LONGEST_TEXT = 1 << 12 };

// The header is a Python dictionary. Returns the text of a key's value, or "".
static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    const char *colon = found ? strchr(found, ':') : NULL;
    return colon ? colon + 1 + strspn(colon + 1, " ") : "";
}

static const char *parse_type(const char *text, ItemType *type) {
    if (*text == '[')
        return "the array has a structured type; save a plain 2-D array, or a CSV file";
    if (*text != '\'' && *text != '"')
        return "the header has no valid 'descr'";
    char order = text[1];
    text += order && strchr("<>|=", order) ? 2 : 1;
    if (*text == 'c')
        return "the array is complex, and only real numbers can be fitted";
    if (!*text || !strchr("fiubSU", *text))
        return "the array holds dates or objects; save numbers, strings by astype(str), or a CSV "
               "file";
    long size = strtol(text + 1, NULL, 10);
    *type = item_type(*text, 0);
    type->big_endian = order == '>' || (order != '<' && type->big_endian);
    if (item_is_text(*type) && (size < 1 || size > LONGEST_TEXT))
        return "the array holds text that is too long for a label";
    if (!item_is_text(*type) && size != 2 && size != 4 && size != 8 && (size != 1 || *text == 'f'))
        return "the array's type is not portable; save it as float64";
    type->size = (int)size * (*text == 'U' ? 4 : 1);
    return NULL;
}

static const char *parse_shape(const char *text, Array *array) {
    if (*text++ != '(')
        return "the header has no valid 'shape'";
    // Python 2 wrote (2L, 3L).
    for (char *end = NULL; *(text += strspn(text, " ,L")) != ')'; text = end) {
        int64_t size = strtoll(text, &end, 10);
        if (end == text || size < 0)
            return "the header has no valid 'shape'";
        if (array->dimensions == MOST_DIMENSIONS)
            return "the array must have one or two dimensions; reshape it to rows by columns";
        array->shape[array->dimensions++] = size;
    }
    return NULL;
}

static const char *parse_dictionary(const char *text, Array *array) {
    const char *order = value_of(text, "fortran_order");
    array->by_columns = strncmp(order, "True", 4) == 0;
    const char *cause = parse_type(value_of(text, "descr"), &array->type);
    if (!cause && !array->by_columns && strncmp(order, "False", 5) != 0)
        return "the header has no valid 'fortran_order'";
    return cause ? cause : parse_shape(value_of(text, "shape"), array);
}

vadmm_status npy_read_header(Stream *stream, Array *array, int64_t *start) {
    char text[PREFIX_SIZE + HEADER_SIZE + 1] = {0};
    int64_t size = stream_read(stream, 0, text, sizeof text - 1, array->reader->error);
    if (size < PREFIX_SIZE || memcmp(text, "\x93NUMPY", MAGIC_SIZE) != 0)
        return array_refuse(array, "has no .npy header");
    int version = (unsigned char)text[MAGIC_SIZE];
    if (version < 1 || version > 3)
        return array_refuse(array, ".npy version %d is not known; 1 to 3 are", version);
    int length_size = version == 1 ? 2 : 4;
    int64_t prefix = MAGIC_SIZE + 2 + length_size;
    *start =
        prefix + (int64_t)item_bits((unsigned char *)text + MAGIC_SIZE + 2, length_size, false);
    text[min_count(*start, size)] = '\0';
    const char *cause = parse_dictionary(text + prefix, array);
    return cause ? array_refuse(array, "%s", cause) : VADMM_OK;
}
