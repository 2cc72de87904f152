// The ways in which a step can be made inexact, and their text form, such as "gaussian:0.2".
#ifndef VADMM_STUDY_ERROR_SOURCE_H
#define VADMM_STUDY_ERROR_SOURCE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

typedef enum {
    SOURCE_NONE,
    // These alter the result of the exact step.
    SOURCE_GAUSSIAN, // each entry times 1 + e, with e normal, cut off at value = 3 sigma
    SOURCE_SHRINK,   // times 1 - value
    SOURCE_BIAS,     // plus value
    SOURCE_BITS,     // rounded to value significant bits
    // These compute the step in another way, which is the business of its Term.
    SOURCE_TRUNCATE,  // an iterative solver stops once it has proved eps <= value
    SOURCE_STEPS,     // it stops after value steps
    SOURCE_PERFORATE, // its loops have a stride of value
    SOURCE_FLOAT32,
    SOURCE_OWN, // a library caller's own inexact step; it has no text form
} SourceKind;

typedef struct {
    SourceKind kind;
    double value;
} ErrorSource;

// Names a vector of random numbers. `first` is the index of its first entry among all ranks' ones.
typedef struct {
    uint64_t seed, stream;
    int64_t first;
} NoiseKey;

vadmm_status error_source_parse(const char *text, ErrorSource *source, Error *error);

static inline bool error_source_recomputes(const ErrorSource *source) {
    return source->kind >= SOURCE_TRUNCATE;
}

// For the sources that alter the exact result.
void error_source_apply(const ErrorSource *source, const NoiseKey *key, int64_t size,
                        const double *exact, double *inexact);

#endif
