// Rows of a random linear model. A row depends on the recipe and its own number alone. Values have
// six decimals, so every format holds the same numbers.
#ifndef VADMM_IO_SYNTHETIC_H
#define VADMM_IO_SYNTHETIC_H

#include "base/archive.h"
#include "base/arena.h"
#include "functions/loss/loss.h"

typedef struct {
    int64_t rows, columns, support;
    double density, correlation, noise;
    Loss loss; // chooses the kind of noise, and whether the target is a class
    uint64_t seed;
    int64_t vectors; // of coefficients: one for each class of the multinomial loss, and otherwise 1
} Recipe;

typedef struct {
    Recipe recipe;
    double *truth; // the coefficients, columns x vectors
    // The row drawn last, as sparse entries.
    int64_t count;
    int64_t *column;
    double *value;
    double target;
} Synthetic;

vadmm_status synthetic_create(const Recipe *recipe, Arena *arena, Synthetic *data, Error *error);
void synthetic_draw(Synthetic *data, int64_t row);

typedef enum {
    LAYOUT_CSV,
    LAYOUT_LIBSVM,
    LAYOUT_NPY, // the target is the last column
    LAYOUT_NPY_FEATURES,
    LAYOUT_NPY_TARGET,
} Layout;

// Appends what precedes the rows of a file, or the row drawn last.
void synthetic_write_header(const Synthetic *data, Layout layout, Archive *buffer);
void synthetic_write_row(const Synthetic *data, Layout layout, Archive *buffer);

#endif
