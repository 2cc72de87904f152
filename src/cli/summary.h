// The closing words of fit and path.
#ifndef VADMM_CLI_SUMMARY_H
#define VADMM_CLI_SUMMARY_H

#include "api/model.h"
#include "cli/command.h"

void summary_print(const Run *run, const vadmm_model *model);

// Why the job fell short of its tolerance and what to do about it, or NULL if it did not.
const char *summary_shortfall(Outcome outcome);

#endif
