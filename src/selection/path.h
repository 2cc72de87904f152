// The lambda path on all rows and on each fold, and the choice of lambda from the folds.
#ifndef VADMM_SELECTION_PATH_H
#define VADMM_SELECTION_PATH_H

#include "selection/job.h"

// Collective. Follows every view to its end, and fills the job's path.
vadmm_status path_run(Job *job, Error *error);

#endif
