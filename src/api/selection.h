// Picks features by a word: a feature's name, a categorical column's name, a 1-based position or a
// range of positions such as 5-10.
#ifndef VADMM_API_SELECTION_H
#define VADMM_API_SELECTION_H

#include "io/dataset.h"

typedef struct {
    int64_t count;
    const char *const *names; // may be NULL
    const Schema *schema;     // may be NULL
} Features;

// Consecutive features.
typedef struct {
    const char *name;
    int64_t first, count;
} Span;

// The named spans, sorted.
typedef struct {
    Span *spans;
    int64_t count, features;
} Selector;

vadmm_status selector_create(const Features *features, Arena *arena, Selector *selector,
                             Error *error);

// `option` is for the message.
vadmm_status selector_find(const Selector *selector, const char *word, const char *option,
                           Span *span, Error *error);

#endif
