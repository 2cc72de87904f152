// Runs a fixed scheme under chosen errors, and sets the bounds against what happens.
#ifndef VADMM_STUDY_STUDY_H
#define VADMM_STUDY_STUDY_H

#include "study/types.h"

extern const char *const STUDY_END_NAMES[];

// No errors, 1,000 iterations, gamma = 3; the caller sets the scheme.
StudySettings study_default_settings(void);

// Collective. The results live in the arena. `callbacks` may be NULL.
vadmm_status study_run(Team *team, const StudyProblem *problem, const StudySettings *settings,
                       const StudyCallbacks *callbacks, Arena *arena, Study *study, Error *error);

// For a study of an iteration that runs elsewhere: records one more, from its measures and each
// rank's eps_x; and, collectively, reaches the verdict.
void study_keep_record(Study *study, const Admm *admm, const Measures *measures,
                       const double *rank_errors);
vadmm_status study_conclude(Team *team, Study *study, Error *error);

#endif
