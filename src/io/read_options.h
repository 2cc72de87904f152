// What to read, and how.
#ifndef VADMM_IO_READ_OPTIONS_H
#define VADMM_IO_READ_OPTIONS_H

#include "io/schema.h"

// Starts as {0}, which detects everything. The texts are those of the flags of the same names.
typedef struct {
    TextList paths;
    TextList target_files;
    const char *target, *weights;
    const char *ignore, *categorical; // comma-separated names or 1-based positions
    const char *format, *separator, *decimal, *header, *encoding; // NULL to detect
    int64_t skip_lines;
    bool drop_missing;
    bool dedicated_root; // the root gets no rows
    bool class_target;   // the loss classifies, so the target may be text
    // To predict: features follow this schema, and the target may be absent.
    const Schema *schema;
} ReadOptions;

#endif
