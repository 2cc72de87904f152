// How well predictions match the target.
#ifndef VADMM_CLI_SCORE_H
#define VADMM_CLI_SCORE_H

#include "cli/command.h"
#include "io/model_file.h"

// Collective. `values` holds the linear prediction of each of this rank's rows. Rows where it or
// the target is NaN do not count.
void score_print(Run *run, const ModelFile *model, const Rows *rows, const double *values);

#endif
