#include "cli/signals.h"

#include <signal.h>
#include <stddef.h>

static volatile sig_atomic_t received;

static void remember(int number) {
    received = number;
}

static void handle_all(void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    // A scheduler and a launcher may each send TERM, so only INT loses patience.
    sigaction(SIGTERM, &action, NULL);
    action.sa_flags |= (int)SA_RESETHAND;
    sigaction(SIGINT, &action, NULL);
}

void signals_catch(void) {
    handle_all(remember);
    // A file-size limit then fails a write, which is reported like a full disk.
    sigaction(SIGXFSZ, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
}

void signals_release(void) {
    handle_all(SIG_DFL);
    if (received)
        raise(received);
}

bool signals_received(void) {
    return received != 0;
}
