// A small problem that every rank holds whole, and fits on its own share of the rows.
#ifndef VADMM_TESTS_EXAMPLE_H
#define VADMM_TESTS_EXAMPLE_H

#include "selection/fit.h"
#include "support/draws.h"

// clang-format off
#define SHAPE_LIST(X) \
    X(PLAIN) X(ILL_CONDITIONED) X(FEW_ROWS) X(WIDE) X(REDUNDANT_COLUMNS) X(CONSTANT_TARGET) \
    X(EXACT_FIT) X(LAMBDA_ZERO) X(LARGE_MEANS) X(TINY_SCALE) X(HUGE_SCALE) X(MIXED_SCALES) \
    X(HEAVY_TIES) X(SORTED_ROWS)
// clang-format on
#define SHAPE_ENUMERATOR(name) name,
typedef enum { SHAPE_LIST(SHAPE_ENUMERATOR) SHAPE_COUNT } Shape;

typedef struct {
    Draws draws;
    Arena arena;
    Shape shape;
    int64_t rows, columns;
    double *x, *y;   // x is row-major
    double *weights; // may be NULL
    double *offset;  // likewise
    bool sparse;     // how the solver gets the rows
    bool empty_root; // as with a dedicated root
    FitSettings settings;
    FitCallbacks callbacks;
    Team *team;

    // The results of the last call.
    Error error;
    Report report;
    Fit fit;
    Path path;
    double *dual; // of all rows
} Example;

// Default settings with a lambda that suits the data. With `varied`, random ones for the intercept,
// weights, standardisation, signs, penalty factors and storage. The optimum always exists.
Example example_draw(const LossType *loss, const PenaltyType *penalty, Shape shape, bool varied,
                     uint64_t seed);
// Now and then adds an offset, bounds, or an infinite penalty factor.
void example_draw_extras(Example *example);
void example_free(Example *example);
void example_print(const Example *example);

// Collective over the example's team, which starts as the whole job.
vadmm_status example_fit(Example *example);
vadmm_status example_path(Example *example);

// One for each column, zeros included.
double *example_coefficients(Example *example, const Model *model);

void assert_same_bits(const Model *first, const Model *second);

#endif
