// The reader may leave out the empty columns of very wide sparse data. The solver never sees them,
// and they come back into its models with a coefficient of zero.
#ifndef VADMM_CLI_EMPTY_COLUMNS_H
#define VADMM_CLI_EMPTY_COLUMNS_H

#include "api/model.h"
#include "cli/command.h"

bool empty_columns_may_go(const Run *run);

// Collective. The columns of the job in the checkpoint, or 0. One that kept them all must go on so.
int64_t empty_columns_checkpoint_width(Run *run);

// Collective.
vadmm_status empty_columns_restore(Run *run, const Dataset *dataset, vadmm_model *model);

#endif
