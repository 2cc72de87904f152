// From the command line to a Run.
#ifndef VADMM_CLI_ARGUMENTS_H
#define VADMM_CLI_ARGUMENTS_H

#include "cli/command.h"

typedef enum { REQUEST_RUN, REQUEST_HELP, REQUEST_VERSION } Request;

// Fills the command, the options and the arguments. With REQUEST_HELP the command may be NULL.
// Not collective, and prints nothing.
vadmm_status arguments_parse(int argc, char **argv, Run *run, Request *request);

#endif
