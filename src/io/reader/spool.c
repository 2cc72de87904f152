#include "io/reader/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK = 1 << 20, DESCRIPTOR_PATH_SIZE = 32 };

typedef struct {
    Team *team, node;
    const ReadOptions *options;
    const char *path, *folder;
    char *buffer;
    Error *error;
} Copy;

static const char *path_at(const ReadOptions *options, int64_t index) {
    TextList data = options->paths;
    return index < data.count ? data.items[index] : options->target_files.items[index - data.count];
}

static bool is_standard_input(const char *path) {
    return strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0;
}

static bool is_pipe(const char *path) {
    struct stat status;
    return is_standard_input(path) || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode));
}

static void cannot_copy(const Copy *copy) {
    error_record(copy->error, VADMM_ERROR_FILE,
                 "%s: its temporary copy in %s fails: %s; set TMPDIR to a folder with room",
                 copy->path, copy->folder, strerror(errno));
}

// The node's first rank makes the file, and removes its name once the others have it open.
static vadmm_status create_copy(Copy *copy, int *descriptor) {
    char name[PATH_MAX];
    bool owner = team_is_root(&copy->node);
    snprintf(name, sizeof name, "%s/vadmm-XXXXXX", copy->folder);
    if (owner && (*descriptor = mkostemp(name, O_CLOEXEC)) < 0)
        cannot_copy(copy);
    team_broadcast(&copy->node, name, sizeof name, TEAM_ROOT);
    if (!owner && (*descriptor = open(name, O_RDONLY | O_CLOEXEC)) < 0)
        cannot_copy(copy);
    team_agree(copy->team, copy->error);
    if (owner && *descriptor >= 0)
        unlink(name);
    return copy->error->status;
}

static int64_t read_chunk(const Copy *copy, int input) {
    int64_t size = 0;
    for (ssize_t count = 1; count > 0 && size < CHUNK; size += count) {
        count = input < 0
                    ? -1
                    : TEMP_FAILURE_RETRY(read(input, copy->buffer + size, (size_t)(CHUNK - size)));
        if (count < 0) {
            error_record(copy->error, VADMM_ERROR_FILE, "%s: cannot be read: %s", copy->path,
                         strerror(errno));
            return 0;
        }
    }
    return size;
}

static void write_chunk(const Copy *copy, int output, int64_t size) {
    for (ssize_t done = 0, count = 0; done < size; done += count) {
        count = TEMP_FAILURE_RETRY(write(output, copy->buffer + done, (size_t)(size - done)));
        if (count < 0) {
            cannot_copy(copy);
            return;
        }
    }
}

static vadmm_status fill_copy(Copy *copy, int output) {
    const ReadOptions *options = copy->options;
    bool reads = team_is_root(copy->team);
    int input = !reads                          ? -1
                : is_standard_input(copy->path) ? dup(STDIN_FILENO)
                                                : open(copy->path, O_RDONLY | O_CLOEXEC);
    for (int64_t size = CHUNK, total = 0; size == CHUNK; total += size) {
        size = reads ? read_chunk(copy, input) : 0;
        team_broadcast(copy->team, &size, sizeof size, TEAM_ROOT);
        team_broadcast(copy->team, copy->buffer, size, TEAM_ROOT);
        if (team_is_root(&copy->node))
            write_chunk(copy, output, size);
        if (team_agree(copy->team, copy->error) != VADMM_OK)
            break;
        if (options->progress)
            options->progress(options->progress_context, "receiving", (double)(total + size), 0);
    }
    if (input >= 0)
        close(input);
    return copy->error->status;
}

static vadmm_status copy_pipe(Copy *copy, Spool *spool, int64_t index) {
    char *path = ARENA_NEW(&spool->arena, char, DESCRIPTOR_PATH_SIZE);
    copy->buffer = copy->buffer ? copy->buffer : ARENA_NEW(&spool->arena, char, CHUNK);
    TRY(team_check_memory(copy->team, &spool->arena, copy->error));
    TRY(create_copy(copy, &spool->descriptors[index]));
    snprintf(path, DESCRIPTOR_PATH_SIZE, "/proc/self/fd/%d", spool->descriptors[index]);
    spool->paths[index] = path;
    return fill_copy(copy, spool->descriptors[index]);
}

// A pipe gives its bytes once, so a second mention shares the first one's copy.
static vadmm_status copy_pipes(Copy *copy, Spool *spool, const bool *piped) {
    for (int64_t i = 0; i < spool->count; i++) {
        copy->path = path_at(copy->options, i);
        for (int64_t k = 0; piped[i] && k < i; k++)
            if (strcmp(copy->path, path_at(copy->options, k)) == 0)
                spool->paths[i] = spool->paths[k];
        if (piped[i] && !spool->paths[i])
            TRY(copy_pipe(copy, spool, i));
    }
    return VADMM_OK;
}

vadmm_status spool_open(Team *team, const ReadOptions *options, Spool *spool, Error *error) {
    int64_t count = options->paths.count + options->target_files.count;
    spool->descriptors = ARENA_NEW(&spool->arena, int, count);
    spool->paths = ARENA_NEW(&spool->arena, const char *, count);
    bool *piped = ARENA_NEW(&spool->arena, bool, count);
    TRY(team_check_memory(team, &spool->arena, error));
    for (; spool->count < count; spool->count++) {
        spool->descriptors[spool->count] = -1;
        piped[spool->count] = team_is_root(team) && is_pipe(path_at(options, spool->count));
    }
    team_broadcast(team, piped, count, TEAM_ROOT);
    if (!memchr(piped, true, (size_t)count))
        return VADMM_OK;
    const char *folder = getenv("TMPDIR");
    Copy copy = {team, .options = options, .folder = folder && *folder ? folder : "/tmp",
                 .error = error};
    MPI_Comm node = MPI_COMM_NULL;
    team->broken |= MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL,
                                        &node) != MPI_SUCCESS;
    if (node != MPI_COMM_NULL) {
        team_create(node, &copy.node, error);
        MPI_Comm_free(&node);
    }
    if (team_agree(team, error) == VADMM_OK)
        copy_pipes(&copy, spool, piped);
    team_destroy(&copy.node);
    return error->status;
}

void spool_close(Spool *spool) {
    for (int64_t i = 0; i < spool->count; i++)
        if (spool->descriptors[i] >= 0)
            close(spool->descriptors[i]);
    arena_free(&spool->arena);
    *spool = (Spool){0};
}
