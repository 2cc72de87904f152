// The area under the ROC curve: the chance that a positive row outranks a negative one, with ties
// counting half. The ranks sort the rows among themselves, so none holds more than its share.
#ifndef VADMM_SELECTION_AUC_H
#define VADMM_SELECTION_AUC_H

#include "base/team.h"
#include "functions/loss/loss.h"

// Collective. NaN where a class has no weight.
vadmm_status auc_measure(Team *team, const LossRows *rows, double *auc, Error *error);

#endif
