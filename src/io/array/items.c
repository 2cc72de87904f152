#include "io/array/items.h"

#include <endian.h>
#include <math.h>
#include <string.h>

static inline uint64_t load_bits(const unsigned char *item, int size, bool big_endian) {
    uint64_t bits = 0;
    memcpy(&bits, item, (size_t)size);
    return big_endian ? be64toh(bits) >> (64 - 8 * size) : le64toh(bits);
}

uint64_t item_bits(const unsigned char *item, int size, bool big_endian) {
    return load_bits(item, size, big_endian);
}

ItemType item_type(char kind, int size) {
    return (ItemType){kind, size, BYTE_ORDER == BIG_ENDIAN};
}

ValueType item_value_type(ItemType type) {
    if (type.kind == 'f')
        return type.size <= 4 ? VALUES_FLOAT : VALUES_DOUBLE;
    if (type.size == 1)
        return type.kind == 'i' ? VALUES_INT8 : VALUES_UINT8;
    return type.size > 2 ? VALUES_DOUBLE : type.kind == 'i' ? VALUES_INT16 : VALUES_UINT16;
}

bool item_is_value(ItemType type, ValueType value) {
    bool same_kind = type.kind == 'f' || (type.kind != 'b' && value != VALUES_DOUBLE);
    return item_value_type(type) == value && same_kind && type.size == value_size(value) &&
           (type.size == 1 || type.big_endian == (BYTE_ORDER == BIG_ENDIAN));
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

static inline void convert_items(ItemType type, int size, const unsigned char *items, int64_t count,
                                 double *values) {
    for (int64_t i = 0; i < count; i++)
        values[i] = from_bits(load_bits(items + i * size, size, type.big_endian), type.kind, size);
}

// A constant size lets the compiler make a tight loop of each case.
void items_convert(ItemType type, const unsigned char *items, int64_t count, double *values) {
    if (type.size == 8)
        convert_items(type, 8, items, count, values);
    else if (type.size == 4)
        convert_items(type, 4, items, count, values);
    else if (type.size == 2)
        convert_items(type, 2, items, count, values);
    else
        convert_items(type, 1, items, count, values);
}
