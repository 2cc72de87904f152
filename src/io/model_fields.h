// Checked reading of the fields of a model file. A field that is absent or wrong records a failure
// and gives a harmless value, so a caller reads all that it needs and checks once.
#ifndef VADMM_IO_MODEL_FIELDS_H
#define VADMM_IO_MODEL_FIELDS_H

#include <jansson.h>

#include "io/model_file.h"

typedef struct {
    const char *name; // of the file
    Arena *arena;
    Error *error;
} Fields;

// Records that the key is wrong unless `holds`. True while nothing has failed.
bool field_require(const Fields *fields, bool holds, const char *key);

// Null is NaN.
double field_number(const Fields *fields, const json_t *object, const char *key);
// A whole number from 0 to `most`.
int64_t field_count(const Fields *fields, const json_t *object, const char *key, int64_t most);
double *field_numbers(const Fields *fields, const json_t *object, const char *key, int64_t count);
Outcome field_outcome(const Fields *fields, const json_t *object);

// Everything of a Model but its coefficients.
Model field_scalars(const Fields *fields, const json_t *object);
// One of a path's models. Its columns rise, but are not yet compared with the number of features.
Model field_sparse_model(const Fields *fields, const json_t *object);

Schema field_schema(const Fields *fields, const json_t *object, int64_t features);

#endif
