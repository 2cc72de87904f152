#include "cli/terminal.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/vector.h"
#include "io/output_file.h"

// Names in a file could otherwise send commands to the terminal.
static void print_safely(FILE *stream, const char *before, const char *after, const char *format,
                         va_list arguments) {
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0)
        return;
    for (char *at = text; *at; at++)
        if (((unsigned char)*at < ' ' && *at != '\n' && *at != '\t') || *at == '\x7f')
            *at = '?';
    fprintf(stream, "%s%s%s", before, text, after);
    free(text);
}

static bool file_goes_to_standard_output(const Run *run) {
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (option_at(id)->type == OPTION_OUTPUT &&
            output_is_standard(option_text(run->options, id)))
            return true;
    return false;
}

static bool is_talkative(const Run *run) {
    return team_is_root(run->team) && !option_given(run->options, OPT_QUIET);
}

void say_result(const Run *run, const char *format, ...) {
    if (!team_is_root(run->team))
        return;
    va_list arguments;
    va_start(arguments, format);
    print_safely(file_goes_to_standard_output(run) ? stderr : stdout, "", "", format, arguments);
    va_end(arguments);
}

void say_note(const Run *run, const char *format, ...) {
    if (!is_talkative(run))
        return;
    va_list arguments;
    va_start(arguments, format);
    print_safely(stderr, "vadmm: ", "\n", format, arguments);
    va_end(arguments);
}

void say_warning(const Run *run, const char *format, ...) {
    if (!team_is_root(run->team))
        return;
    fflush(stdout);
    va_list arguments;
    va_start(arguments, format);
    print_safely(stderr, "vadmm: ", "\n", format, arguments);
    va_end(arguments);
}

// mpirun passes on a rank's standard error through a pipe, so it is mpirun's own that counts.
static bool launcher_is_on_terminal(void) {
    char link[64];
    char target[16] = "";
    struct stat own;
    snprintf(link, sizeof link, "/proc/%d/fd/2", (int)getppid());
    return getenv("OMPI_COMM_WORLD_SIZE") && fstat(STDERR_FILENO, &own) == 0 &&
           S_ISFIFO(own.st_mode) && readlink(link, target, sizeof target - 1) > 0 &&
           strncmp(target, "/dev/pts/", 9) == 0;
}

// The width of the terminal that shows standard error, or 0 for a log.
static int terminal_width(void) {
    const char *kind = getenv("TERM");
    struct winsize size = {0};
    if (!(isatty(STDERR_FILENO) || launcher_is_on_terminal()) ||
        (kind && strcmp(kind, "dumb") == 0))
        return 0;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool progress_is_due(const ProgressLine *line) {
    return is_talkative(line->run) && (line->next == 0 || MPI_Wtime() >= line->next);
}

void progress_show(ProgressLine *line, const char *format, ...) {
    if (!progress_is_due(line))
        return;
    double now = MPI_Wtime();
    line->started = line->next == 0 ? now : line->started;
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    int width = terminal_width();
    line->on_screen = width > 0;
    line->next = now + (line->on_screen ? 0.1 : clamp((now - line->started) / 4, 1, 60));
    if (line->on_screen)
        fprintf(stderr, "\r%.*s\033[K", width - 1, text);
    else
        fprintf(stderr, "%s\n", text);
}

void progress_clear(ProgressLine *line) {
    if (line->on_screen)
        fputs("\r\033[K", stderr);
    line->on_screen = false;
}

const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}
