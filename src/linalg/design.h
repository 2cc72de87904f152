// A rank's rows as the solver sees them: centred, scaled, and with a last column for the intercept.
// The matrix itself is never changed, so sparse data stays sparse and borrowed data stays whole.
//
//     X(i, j) = (matrix(i, j) - centre[j]) * scale[j]          X(i, columns) = scale[columns]
//
// Nothing here communicates.
#ifndef VADMM_LINALG_DESIGN_H
#define VADMM_LINALG_DESIGN_H

#include "base/arena.h"
#include "base/double_double.h"
#include "linalg/matrix.h"

enum { DESIGN_BLOCK_LIMIT = 256 }; // the most rows that a RowMap is handed at once

enum { DESIGN_RUN = 8 }; // a pass skips aligned runs of this many rows whose multipliers are zero

typedef struct {
    Matrix matrix;
    int64_t size; // columns + 1
    double *centre;
    double *scale; // powers of two, so scaling is exact; 0 switches a column off
    double *coefficients, *partial, *carry; // scratch of a sweep, like the next
    int64_t *support;
    double *row;                                  // room for one row of the matrix as doubles
    double *paired_coefficients, *paired_partial; // of a sparse twin: two sweeps', alternating
    int threads;                                  // the most that a pass uses
    double *thread_rooms;                         // the scratch of those after the first
} Design;

// Centres and scales start at zero.
void design_allocate(Design *design, const Matrix *matrix, Arena *arena);

// Turns the predictions of some rows into the multipliers with which those rows are summed.
typedef void (*RowMap)(void *context, int64_t first, int64_t count, const double *eta,
                       double *multiplier);

// sum = X' map(X z), reading the matrix from memory once. Without z the map gets no predictions.
// The map is called on this thread, in the order of the rows.
void design_sweep(const Design *design, const double *z, RowMap map, void *context, double *sum);

// The same X with scratch of its own.
Design design_twin(const Design *design, Arena *arena);

typedef struct {
    const Design *design;
    const double *z;
    RowMap map;
    void *context;
    double *sum;
} Sweep;

// A sweep of a design and one of its twin, which read the matrix once between them.
void design_sweep_pair(const Sweep sweeps[2]);

// For a map that keeps sums in its context. They start at zero, each further thread gets a copy of
// the context, and `merge` adds that to the original afterwards. {0} for a map without sums.
enum { SWEEP_CONTEXT_LIMIT = 512 }; // bytes; a larger context gets one thread
typedef struct {
    size_t context_size;
    void (*merge)(void *context, const void *copy);
} MapSums;

// One sweep or a pair, shared among the threads. They call the map at once, on different rows, so
// it may write only those sums, and what belongs to its rows.
void design_sweep_shared(const Sweep *sweeps, int count, MapSums sums);

// eta = X z
void design_predict(const Design *design, const double *z, double *eta);

// The same for the rows whose `chosen` is not zero; the others get zero.
void design_predict_chosen(const Design *design, const double *z, const double *chosen,
                           double *eta);

// sum = X' multiplier
void design_correlate(const Design *design, const double *multiplier, double *sum);

// out = X' diag(weight) X in
void design_apply_gram(const Design *design, const double *weight, const double *in, double *out);

// How many parts a pass has, and the design with the scratch of one of them. Coefficients are
// shared.
int design_parts(const Design *design);
Design design_for_part(const Design *design, int part);

// row = factor * X(i, :)
void design_row(const Design *design, int64_t i, double factor, double *row);

// In double-double arithmetic, for terms that cancel: eta = X (z + z_low) - offset, rounded once,
// where z_low and the offset may be NULL, and the offset may be eta; and sum = X' (weight *
// multiplier).
void design_predict_precisely(const Design *design, const double *z, const double *z_low,
                              const double *offset, double *eta);
void design_correlate_precisely(const Design *design, const double *weight,
                                const double *multiplier, DoubleDouble *sum);

// The most roundings that a term meets on its way into a sweep's sum.
int64_t design_sum_depth(const Design *design);

// Bounds the size of the terms that a pass forms from column j, given that of the column itself.
// A sparse column is summed as it is stored, and its centre apart.
static inline double design_term_size(const Design *design, int64_t j, double column_size) {
    bool apart = matrix_is_sparse(&design->matrix) && j < design->matrix.columns;
    return column_size + (apart ? 2 * fabs(design->centre[j]) * design->scale[j] : 0);
}

// Copies of a part of a design. Columns are listed rising, without the intercept's, which follows.
vadmm_status design_select_columns(const Design *whole, const int64_t *columns, int64_t count,
                                   Arena *arena, Design *part, Error *error);
vadmm_status design_select_rows(const Design *whole, const int64_t *rows, int64_t count,
                                Arena *arena, Design *part, Error *error);

// A copy in doubles of a sparse matrix, with `shift` subtracted from the columns where it is not
// zero.
vadmm_status matrix_shift_columns(const Matrix *matrix, const double *shift, Arena *arena,
                                  Matrix *shifted, Error *error);

#endif
