#include "io/reader/extras.h"

#include <math.h>

static bool is_weight(double value) {
    return value >= 0;
}

static bool is_count(double value) {
    return value >= 0 && value <= 0x1p53 && value == floor(value);
}

const ExtraColumn *extra_column(Extra extra) {
    static const ExtraColumn COLUMNS[EXTRA_COLUMNS] = {
        [EXTRA_WEIGHTS] = {"--weights", "weight", offsetof(Rows, weights), .accepts = is_weight,
                           .objection = "is negative; --weights takes zero or more"},
        [EXTRA_COUNTS] = {"--counts", "count", offsetof(Rows, counts), .accepts = is_count,
                          .objection = "is not a whole number from 0 to 2^53; correct it, or use "
                                       "weights for shares of a row"},
        [EXTRA_FOLD_LABELS] = {"--fold-column", "fold label", offsetof(Rows, fold_labels),
                               .is_label = true},
        [EXTRA_OFFSET] = {"--offset", "offset", offsetof(Rows, offset), .accepts = NULL},
    };
    return &COLUMNS[extra];
}

// The 64-bit FNV-1a hash, folded to 52 bits.
double extra_label_code(const char *label) {
    const uint64_t lowest = UINT64_C(1) << 52;
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *label; label++)
        hash = (hash ^ (unsigned char)*label) * UINT64_C(0x100000001b3);
    return (double)(lowest + (hash ^ hash >> 52) % lowest);
}
