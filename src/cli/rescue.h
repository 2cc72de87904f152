// A finished model is not given up when its output cannot be written.
#ifndef VADMM_CLI_RESCUE_H
#define VADMM_CLI_RESCUE_H

#include "cli/command.h"
#include "vadmm/model.h"

// Collective. vadmm_model_save; if that fails, the model goes to the temporary or the home folder,
// and the failure's message says where.
void rescue_save_model(Run *run, const vadmm_model *model, const char *path);

#endif
