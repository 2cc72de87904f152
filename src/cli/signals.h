// USR1, TERM and INT ask a job to stop at its next chance. A second INT ends it at once.
#ifndef VADMM_CLI_SIGNALS_H
#define VADMM_CLI_SIGNALS_H

#include <stdbool.h>

void signals_catch(void);

// Lets the signals end the process again, and ends it now if one has come.
void signals_release(void);

// On this rank. A signal may reach only some, so the ranks must agree before they act on it.
bool signals_received(void);

#endif
