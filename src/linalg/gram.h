// X' diag(weight) X of a rank's design. Rows of zero weight cost nothing, so weights also select
// folds, samples and active rows.
#ifndef VADMM_LINALG_GRAM_H
#define VADMM_LINALG_GRAM_H

#include "base/stop.h"
#include "linalg/design.h"

enum { GRAM_PANEL_ROWS = 192 };

typedef struct {
    double *panel;     // of at least GRAM_PANEL_ROWS rows
    float *single_sum; // NULL unless asked for
    double *partial;   // a square that shortens the sums of sparse rows; the caller may supply it
    StopTest stop;     // likewise; a matrix that it ends is that of some rows alone
} GramWorkspace;

void gram_allocate(GramWorkspace *work, int64_t size, bool single_too, Arena *arena);

// Writes both triangles.
void gram_form(const Design *design, const double *weight, const GramWorkspace *work, double *gram);

// The lower triangle, packed by rows, of sparse rows whose columns are not centred, which keeps the
// zeros. The workspace has no `partial`.
void gram_form_packed(const Design *design, const double *weight, const GramWorkspace *work,
                      double *gram);

// Also correlation = X' diag(weight) target, in the same pass.
void gram_form_with_target(const Design *design, const double *weight, const double *target,
                           const GramWorkspace *work, double *gram, double *correlation);

// The most roundings that a term meets in either, which bounds an entry's error in units of half
// DBL_EPSILON times the design_term_size of its two columns.
int64_t gram_sum_depth(const Design *design, const double *weight, const GramWorkspace *work);

// Twice as fast, and good to about 1e-6 of the diagonal: enough for a metric, never for a proof.
void gram_form_single(const Design *design, const double *weight, const GramWorkspace *work,
                      double *gram);

void gram_diagonal(const Design *design, const double *weight, double *diagonal);

// The time of gram_form on all rows, in units of the time that a pass spends on one entry.
double gram_cost(const Design *design);

#endif
