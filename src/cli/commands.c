// The table of commands. Each is defined in the file of its name.
#include <string.h>

#include "cli/command.h"

extern const Command FIT_COMMAND, PATH_COMMAND, PREDICT_COMMAND, GENERATE_COMMAND;
extern const Command VERIFY_COMMAND, EXPERIMENT_COMMAND, REPORT_COMMAND;

static const Command *const COMMANDS[] = {
    &FIT_COMMAND,        &PATH_COMMAND,   &PREDICT_COMMAND,  &VERIFY_COMMAND,
    &EXPERIMENT_COMMAND, &REPORT_COMMAND, &GENERATE_COMMAND, NULL,
};

const Command *command_at(int64_t index) {
    return COMMANDS[index];
}

const Command *command_named(const char *name) {
    const Command *const *command = COMMANDS;
    while (*command && strcmp((*command)->name, name) != 0)
        command++;
    return *command;
}
