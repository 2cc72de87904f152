// A study of the iteration that `fit` runs. The fit is the real one, from a cold start; each of its
// steps is then solved again exactly, to set its true error against the ledger's.
#ifndef VADMM_STUDY_FIT_STUDY_H
#define VADMM_STUDY_FIT_STUDY_H

#include "study/model_study.h"

// Collective. `settings` has the fit's own, and the penalty must be convex. Of `asked`, only the
// iterations, gamma and the known limits are read. The callbacks' store is not used.
vadmm_status fit_study(const PosedModel *posed, const Rows *rows, const FitSettings *settings,
                       const StudySettings *asked, const StudyCallbacks *callbacks, Arena *arena,
                       Study *study, Model *model, Error *error);

#endif
