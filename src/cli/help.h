// The help, the man page and bash completion, printed from the tables of commands and options.
#ifndef VADMM_CLI_HELP_H
#define VADMM_CLI_HELP_H

#include "cli/command.h"

// Of one command, or of the program for NULL.
void help_print(const Command *command);

void help_print_man_page(void);
void help_print_completion(void);

#endif
