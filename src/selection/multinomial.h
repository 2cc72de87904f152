// The parts of a job that differ for a multinomial model. Its tracks hold points of all its
// coordinates, and a segment is a few rounds at one lambda. Functions are collective.
#ifndef VADMM_SELECTION_MULTINOMIAL_H
#define VADMM_SELECTION_MULTINOMIAL_H

#include "selection/segment.h"

// As segment_run does, or when it `concludes`, segment_conclude.
vadmm_status multinomial_segment(Folds *folds, Control *control, Paths *paths, bool concludes,
                                 Error *error);

// A few rounds of the final fit, which keeps its place in the track of all rows. The first call
// starts from `chosen`, or without one from the null model. Once `*finished`, the model and the
// dual point are in the paths' results.
typedef struct {
    const Problem *problem;
    double lambda;
    const Model *chosen;
    bool begun, finished;
    Model model;
    double *dual;
} MultinomialFit;
vadmm_status multinomial_fit(MultinomialFit *fit, Control *control, Paths *paths, Error *error);

#endif
