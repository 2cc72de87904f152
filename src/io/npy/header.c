#include "io/npy/header.h"

#include <endian.h>
#include <stdlib.h>

#include "base/vector.h"

enum { MAGIC_SIZE = 6, PREFIX_SIZE = 12, HEADER_SIZE = 4096 };

static const bool MACHINE_IS_BIG_ENDIAN = BYTE_ORDER == BIG_ENDIAN;

static inline uint64_t load_bits(const unsigned char *item, int size, bool big_endian) {
    uint64_t bits = 0;
    memcpy(&bits, item, (size_t)size);
    return big_endian ? be64toh(bits) >> (64 - 8 * size) : le64toh(bits);
}

// The header is a Python dictionary. Returns the text of a key's value, or "".
static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    const char *colon = found ? strchr(found, ':') : NULL;
    return colon ? colon + 1 + strspn(colon + 1, " ") : "";
}

static const char *parse_type(const char *text, NpyHeader *header) {
    if (*text == '[')
        return "the array has a structured type; save a plain 2-D array, or a CSV file";
    if (*text != '\'' && *text != '"')
        return "the header has no valid 'descr'";
    header->big_endian = text[1] == '>' || (text[1] != '<' && MACHINE_IS_BIG_ENDIAN);
    text += text[1] && strchr("<>|=", text[1]) ? 2 : 1;
    header->kind = *text;
    if (*text == 'c')
        return "the array is complex, and only real numbers can be fitted";
    if (!*text || !strchr("fiub", *text))
        return "the array holds text, dates or objects; save numbers, or a CSV file";
    long size = strtol(text + 1, NULL, 10);
    if (size != 2 && size != 4 && size != 8 && (size != 1 || *text == 'f'))
        return "the array's type is not portable; save it as float64";
    header->item_size = (int)size;
    return NULL;
}

static const char *parse_shape(const char *text, NpyHeader *header) {
    int64_t sizes[2] = {0, 1};
    int dimensions = 0;
    if (*text++ != '(')
        return "the header has no valid 'shape'";
    // Python 2 wrote (2L, 3L).
    for (char *end = NULL; *(text += strspn(text, " ,L")) != ')'; text = end, dimensions++) {
        int64_t size = strtoll(text, &end, 10);
        if (end == text || size < 0)
            return "the header has no valid 'shape'";
        if (dimensions < 2)
            sizes[dimensions] = size;
    }
    header->rows = sizes[0];
    header->columns = sizes[1];
    if (dimensions < 1 || dimensions > 2)
        return "the array must have one or two dimensions; reshape it to rows by columns";
    return header->columns == 0 ? "the array has no columns" : NULL;
}

static const char *parse_dictionary(const char *text, NpyHeader *header) {
    const char *order = value_of(text, "fortran_order");
    header->by_columns = strncmp(order, "True", 4) == 0;
    const char *cause = parse_type(value_of(text, "descr"), header);
    if (!cause && !header->by_columns && strncmp(order, "False", 5) != 0)
        return "the header has no valid 'fortran_order'";
    return cause ? cause : parse_shape(value_of(text, "shape"), header);
}

vadmm_status npy_read_header(Source *source, NpyHeader *header, Error *error) {
    char text[PREFIX_SIZE + HEADER_SIZE + 1] = {0};
    Stream stream;
    TRY(stream_open(&stream, source->path, NULL, error));
    int64_t size = stream_read(&stream, 0, text, sizeof text - 1, error);
    stream_close(&stream);
    if (size < PREFIX_SIZE || memcmp(text, "\x93NUMPY", MAGIC_SIZE) != 0)
        return FAIL(error, VADMM_ERROR_INPUT, "%s: has no .npy header", source->path);
    int version = (unsigned char)text[MAGIC_SIZE];
    if (version < 1 || version > 3)
        return FAIL(error, VADMM_ERROR_INPUT, "%s: .npy version %d is not known; 1 to 3 are",
                    source->path, version);
    int length_size = version == 1 ? 2 : 4;
    int64_t prefix = MAGIC_SIZE + 2 + length_size;
    source->start =
        prefix + (int64_t)load_bits((unsigned char *)text + MAGIC_SIZE + 2, length_size, false);
    text[min_count(source->start, size)] = '\0';
    const char *cause = parse_dictionary(text + prefix, header);
    return cause ? FAIL(error, VADMM_ERROR_INPUT, "%s: %s", source->path, cause) : VADMM_OK;
}

bool npy_is_native(const NpyHeader *header) {
    return header->kind == 'f' && header->item_size == sizeof(double) &&
           header->big_endian == MACHINE_IS_BIG_ENDIAN;
}

static double from_half(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 0x1f);
    double fraction = (double)(bits & 0x3ff);
    double magnitude = exponent == 0x1f ? (fraction == 0 ? INFINITY : NAN)
                       : exponent == 0  ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -magnitude : magnitude;
}

static inline double from_bits(uint64_t bits, char kind, int size) {
    uint64_t sign = UINT64_C(1) << (8 * size - 1);
    if (kind != 'f')
        return kind == 'i'   ? (double)(int64_t)((bits ^ sign) - sign)
               : kind == 'u' ? (double)bits
                             : bits != 0;
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return size == 8 ? wide.value : size == 4 ? narrow.value : from_half(bits);
}

static inline void convert_items(NpyHeader header, int size, const unsigned char *items,
                                 int64_t count, double *values) {
    for (int64_t i = 0; i < count; i++)
        values[i] =
            from_bits(load_bits(items + i * size, size, header.big_endian), header.kind, size);
}

// A constant size lets the compiler make a tight loop of each case.
void npy_convert(const NpyHeader *header, const unsigned char *items, int64_t count,
                 double *values) {
    if (header->item_size == 8)
        convert_items(*header, 8, items, count, values);
    else if (header->item_size == 4)
        convert_items(*header, 4, items, count, values);
    else if (header->item_size == 2)
        convert_items(*header, 2, items, count, values);
    else
        convert_items(*header, 1, items, count, values);
}
