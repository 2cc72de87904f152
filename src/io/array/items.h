// The binary numbers that arrays hold, and their conversion.
#ifndef VADMM_IO_ARRAY_ITEMS_H
#define VADMM_IO_ARRAY_ITEMS_H

#include "linalg/values.h"

typedef struct {
    char kind; // as NumPy has it: 'f', 'i', 'u' or 'b'; or for text 'S' or 'U'
    int size;
    bool big_endian;
} ItemType;

// In this machine's byte order.
ItemType item_type(char kind, int size);

static inline bool item_is_text(ItemType type) {
    return type.kind == 'S' || type.kind == 'U';
}

// The type that keeps such numbers in memory: their own if there is one, or else one that is exact.
ValueType item_value_type(ItemType type);

// Whether the items are values of that type as they stand.
bool item_is_value(ItemType type, ValueType value);

// An unsigned number of `size` bytes.
uint64_t item_bits(const unsigned char *item, int size, bool big_endian);

void items_convert(ItemType type, const unsigned char *items, int64_t count, double *values);

#endif
