// The views of a problem that a path works on: all rows, and the training rows of each fold. A view
// learns its standard deviations and imputed values from its own rows. Functions are collective.
#ifndef VADMM_SELECTION_FOLDS_H
#define VADMM_SELECTION_FOLDS_H

#include "certificate/thresholds.h"
#include "problem/quadratic.h"
#include "selection/split.h"

// With more folds than this, nothing as long as the data is kept for each.
enum { MOST_KEPT_FOLDS = 32 };

typedef struct {
    bool ready;
    bool apart; // it has centres and scales of its own
    Arena memory;
    Problem problem;
    double *means; // that it imputes, for each column
    ThresholdScales scales;
    bool has_scales;
} View;

typedef struct {
    const Problem *whole;
    const Rows *rows;
    const FitSettings *settings;
    const Split *split;
    bool learns;      // false gives every view the deviations and imputed values of all rows
    bool has_imputed; // on any rank
    double *imputed;  // the cells as they came
    View *views;
    int64_t fold;     // of the present view; 0 is all rows
    double *held_out; // the weights that it leaves out
    double *scratch[4], *gradient;
    double *duals[DESIGN_LANES]; // room for those of a segment
    // For the squared loss, where they fit in memory: one for each block, and the present view's.
    Quadratic *parts, sum;
} Folds;

// The caller has filled the first five fields.
vadmm_status folds_open(Folds *folds, Arena *arena, Error *error);

// Makes a view the present one. Imputed cells then hold its values.
vadmm_status folds_enter(Folds *folds, int64_t fold, Error *error);

static inline View *folds_view(const Folds *folds) {
    return &folds->views[folds->fold];
}

// For the present view on some columns: its Quadratic, followed by that of the held-out rows.
vadmm_status folds_attach_quadratics(Folds *folds, Problem *part, Arena *arena, Error *error);

// For all rows on some columns: a Quadratic for each block, or NULL where those do not pay or a
// stop came first.
vadmm_status folds_form_blocks(Folds *folds, const Problem *part, Arena *arena, Quadratic **blocks,
                               Error *error);

// As folds_attach_quadratics, from those of the blocks. The view is not apart.
vadmm_status folds_attach_sum(const Folds *folds, const Quadratic *blocks, Problem *part,
                              Arena *arena, Error *error);

// That of the rows which the present view holds out, on the same columns as `part`; or NULL.
const Quadratic *folds_held_out_quadratic(const Folds *folds, const Problem *part);

// Not collective. Puts the imputed cells back as they came.
void folds_leave(const Folds *folds);

// Not collective. Also frees what is not in the arena. Accepts folds that are zeroed.
void folds_close(Folds *folds);

#endif
