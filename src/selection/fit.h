// Fits one model or a path of them. The calls are collective, and every rank gets the same result
// apart from `dual`. Settings are taken to be in range; the data is checked.
#ifndef VADMM_SELECTION_FIT_H
#define VADMM_SELECTION_FIT_H

#include "base/team.h"
#include "problem/rows.h"
#include "problem/settings.h"
#include "solve/results.h"

typedef struct {
    Model model;
    // The dual point behind the gap, for this rank's rows: the slope of each row's loss, or a
    // multinomial model's slopes for each row in turn.
    double *dual;
    Path *selection; // the cross-validation that chose lambda, or NULL
} Fit;

// Results live in the arena. `callbacks` may be NULL. Stopping early is an Outcome, not a failure.
vadmm_status fit_model(Team *team, const Rows *rows, const FitSettings *settings,
                       const FitCallbacks *callbacks, Arena *arena, Fit *fit, Report *report,
                       Error *error);

vadmm_status fit_path(Team *team, const Rows *rows, const FitSettings *settings,
                      const FitCallbacks *callbacks, Arena *arena, Path *path, Report *report,
                      Error *error);

#endif
