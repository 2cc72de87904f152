#include "report/gnuplot.h"

#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/text_buffer.h"

// Its three standard streams are files in memory, so neither side can block the other.
enum { STREAMS = 3, NOT_EXECUTED = 127 };

// Returns an errno.
static int spawn_and_wait(const int streams[STREAMS], int *status) {
    char *const arguments[] = {"gnuplot", "--default-settings", NULL};
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    for (int i = 0; i < STREAMS && !failure; i++)
        failure = posix_spawn_file_actions_adddup2(&actions, streams[i], i);
    if (!failure)
        failure = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    while (!failure && waitpid(child, status, 0) < 0)
        failure = errno == EINTR ? 0 : errno;
    return failure;
}

static void read_stream(int stream, Archive *output) {
    char block[1 << 14];
    ssize_t size = 0;
    buffer_text(output, "");
    for (off_t done = 0; (size = pread(stream, block, sizeof block, done)) > 0; done += size)
        buffer_add(output, block, size);
}

static vadmm_status converse(const int streams[STREAMS], const Archive *script, Archive *output,
                             bool *found, Error *error) {
    int status = 0;
    bool ready = streams[0] >= 0 && streams[1] >= 0 && streams[2] >= 0 &&
                 pwrite(streams[0], script->bytes, (size_t)script->size, 0) == script->size;
    int failure = ready ? spawn_and_wait(streams, &status) : errno;
    *found = failure != ENOENT && !(WIFEXITED(status) && WEXITSTATUS(status) == NOT_EXECUTED);
    if (!*found)
        return VADMM_OK;
    if (failure || !ready)
        return FAIL(error, VADMM_ERROR_FILE, "gnuplot cannot be run: %s", strerror(failure));
    read_stream(streams[status == 0 ? 1 : 2], output);
    TRY(buffer_status(output, error));
    if (status != 0)
        return FAIL(
            error, VADMM_ERROR_FILE,
            "gnuplot failed; it needs to be version 5 or later, with the svg terminal: %.300s",
            (char *)output->bytes);
    return VADMM_OK;
}

vadmm_status gnuplot_run(const Archive *script, Archive *output, bool *found, Error *error) {
    int streams[STREAMS];
    TRY(buffer_status(script, error));
    for (int i = 0; i < STREAMS; i++)
        streams[i] = memfd_create("gnuplot", MFD_CLOEXEC);
    vadmm_status status = converse(streams, script, output, found, error);
    for (int i = 0; i < STREAMS; i++)
        if (streams[i] >= 0)
            close(streams[i]);
    return status;
}
