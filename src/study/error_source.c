#include "study/error_source.h"

#include <float.h>
#include <locale.h>
#include <stdlib.h>

#include "base/random.h"
#include "base/vector.h"

typedef struct {
    const char *name;
    const char *form; // with the range of its value; NULL when it takes none
    double least, most;
    bool whole;
} SourceSyntax;

static const SourceSyntax SYNTAX[SOURCE_OWN] = {
    [SOURCE_NONE] = {.name = "none"},
    [SOURCE_GAUSSIAN] = {"gaussian", "gaussian:DELTA with DELTA >= 0 (0.2 is 20%)", 0, DBL_MAX,
                         false},
    [SOURCE_SHRINK] = {"shrink", "shrink:FRACTION with FRACTION from 0 to 1", 0, 1, false},
    [SOURCE_BIAS] = {"bias", "bias:VALUE with a finite VALUE", -DBL_MAX, DBL_MAX, false},
    [SOURCE_BITS] = {"bits", "bits:N with a whole N from 1 to 53", 1, DBL_MANT_DIG, true},
    [SOURCE_TRUNCATE] = {"truncate", "truncate:TOL with TOL >= 0", 0, DBL_MAX, false},
    [SOURCE_STEPS] = {"steps", "steps:N with a whole N from 1 to 1e9", 1, 1e9, true},
    [SOURCE_PERFORATE] = {"perforate", "perforate:SKIP with a whole SKIP from 1 to 1e9", 1, 1e9,
                          true},
    [SOURCE_FLOAT32] = {.name = "float32"},
};

static bool read_value(const SourceSyntax *syntax, const char *rest, double *value) {
    if (!syntax->form)
        return *rest == '\0';
    if (*rest != ':')
        return false;
    char *end = NULL;
    // The C library keeps this locale ready, so it is had without fail.
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    *value = strtod_l(rest + 1, &end, plain);
    freelocale(plain);
    if (end == rest + 1)
        return false;
    if (*end == '%' && !syntax->whole) {
        *value /= 100;
        end++;
    }
    return *end == '\0' && *value >= syntax->least && *value <= syntax->most &&
           (!syntax->whole || *value == floor(*value));
}

vadmm_status error_source_parse(const char *text, ErrorSource *source, Error *error) {
    size_t length = strcspn(text, ":");
    for (int kind = 0; kind < SOURCE_OWN; kind++) {
        const SourceSyntax *syntax = &SYNTAX[kind];
        if (strlen(syntax->name) != length || strncmp(text, syntax->name, length) != 0)
            continue;
        double value = 0;
        if (!read_value(syntax, text + length, &value))
            return FAIL(error, VADMM_ERROR_USAGE, "'%s' is not an error source; write %s", text,
                        syntax->form ? syntax->form : syntax->name);
        *source = (ErrorSource){(SourceKind)kind, value};
        return VADMM_OK;
    }
    return FAIL(error, VADMM_ERROR_USAGE,
                "'%s' is not an error source; use none, gaussian:DELTA, shrink:FRACTION, "
                "bias:VALUE, truncate:TOL, steps:N, perforate:SKIP, float32 or bits:N",
                text);
}

// A draw beyond three sigma is repeated, with an index far above any vector's length.
static double truncated_normal(const NoiseKey *key, int64_t entry) {
    for (uint64_t index = (uint64_t)(key->first + entry);; index += UINT64_C(1) << 56) {
        double draw = random_normal(key->seed, key->stream, index);
        if (fabs(draw) <= 3)
            return draw;
    }
}

static double round_to_bits(double value, int bits) {
    int exponent = 0;
    double mantissa = frexp(value, &exponent);
    return ldexp(nearbyint(ldexp(mantissa, bits)), exponent - bits);
}

static double alter(const ErrorSource *source, const NoiseKey *key, int64_t entry, double exact) {
    switch (source->kind) {
    case SOURCE_GAUSSIAN:
        return exact + fabs(exact) * source->value / 3 * truncated_normal(key, entry);
    case SOURCE_SHRINK:
        return (1 - source->value) * exact;
    case SOURCE_BIAS:
        return exact + source->value;
    case SOURCE_BITS:
        return round_to_bits(exact, (int)source->value);
    default:
        return exact;
    }
}

void error_source_apply(const ErrorSource *source, const NoiseKey *key, int64_t size,
                        const double *exact, double *inexact) {
    for (int64_t i = 0; i < size; i++)
        inexact[i] = alter(source, key, i, exact[i]);
}
