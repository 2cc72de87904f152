// What a path names, before anything is written to it.
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/output_file.h"

enum { MOST_LINKS = 40 };

static bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool look_up(const char *path, int standard_stream, struct stat *status) {
    return (strcmp(path, "-") == 0 ? fstat(standard_stream, status) : stat(path, status)) == 0;
}

bool output_is_standard(const char *path) {
    struct stat named;
    struct stat standard;
    return path && look_up(path, STDOUT_FILENO, &named) && fstat(STDOUT_FILENO, &standard) == 0 &&
           same_file(&named, &standard) && strcmp(path, "/dev/null") != 0;
}

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

bool output_is_direct(const char *path) {
    struct stat status;
    return output_is_standard(path) || strcmp(path, "/dev/stderr") == 0 ||
           starts_with(path, "/dev/fd/") || starts_with(path, "/proc/self/fd/") ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

const char *output_split(const char *path, char folder[PATH_MAX]) {
    const char *slash = strrchr(path, '/');
    snprintf(folder, PATH_MAX, "%.*s", slash ? (int)(slash - path) + 1 : 2, slash ? path : "./");
    return slash ? slash + 1 : path;
}

bool output_resolve(const char *path, char target[PATH_MAX]) {
    int length = snprintf(target, PATH_MAX, "%s", path);
    for (int links = 0; length < PATH_MAX && links < MOST_LINKS; links++) {
        char link[PATH_MAX] = "";
        char folder[PATH_MAX] = "";
        if (readlink(target, link, sizeof link - 1) < 0)
            return true;
        if (link[0] != '/')
            output_split(target, folder);
        length = snprintf(target, PATH_MAX, "%s%s", folder, link);
    }
    errno = length < PATH_MAX ? ELOOP : ENAMETOOLONG;
    return false;
}

// For files that do not exist yet: the same name in the same folder.
static bool same_place(const char *a, const char *b) {
    char targets[2][PATH_MAX];
    char folders[2][PATH_MAX];
    struct stat status[2];
    return output_resolve(a, targets[0]) && output_resolve(b, targets[1]) &&
           strcmp(output_split(targets[0], folders[0]), output_split(targets[1], folders[1])) ==
               0 &&
           stat(folders[0], &status[0]) == 0 && stat(folders[1], &status[1]) == 0 &&
           same_file(&status[0], &status[1]);
}

// Devices and pipes lose nothing by being named twice.
static bool collide(const char *output, const char *other, int standard_stream) {
    struct stat status[2];
    if (!look_up(output, STDOUT_FILENO, &status[0]))
        return standard_stream == STDOUT_FILENO && same_place(output, other);
    return S_ISREG(status[0].st_mode) && look_up(other, standard_stream, &status[1]) &&
           same_file(&status[0], &status[1]);
}

vadmm_status output_check_distinct(TextList outputs, TextList inputs, Error *error) {
    for (int64_t i = 0; i < outputs.count; i++) {
        const char *path = outputs.items[i];
        for (int64_t j = 0; j < inputs.count; j++)
            if (collide(path, inputs.items[j], STDIN_FILENO))
                return FAIL(error, VADMM_ERROR_USAGE,
                            "%s: writing it would overwrite the input %s; choose another name",
                            path, inputs.items[j]);
        for (int64_t j = 0; j < i; j++)
            if (collide(path, outputs.items[j], STDOUT_FILENO) ||
                (output_is_standard(path) && output_is_standard(outputs.items[j])))
                return FAIL(error, VADMM_ERROR_USAGE,
                            "%s: it is the same file as the output %s; give each its own name",
                            path, outputs.items[j]);
    }
    return VADMM_OK;
}
