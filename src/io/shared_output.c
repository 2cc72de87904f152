#include "io/shared_output.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/relay.h"
#include "io/text_buffer.h"

// What tells the root's temporary file from one of the same name on another node's own disk.
typedef struct {
    char name[PATH_MAX];
    int64_t inode, seconds, nanoseconds;
} Identity;

static void identify(FILE *stream, Identity *identity) {
    struct stat status = {0};
    fstat(fileno(stream), &status);
    identity->inode = (int64_t)status.st_ino;
    identity->seconds = status.st_mtim.tv_sec;
    identity->nanoseconds = status.st_mtim.tv_nsec;
}

static bool join(SharedOutput *output) {
    OutputFile *file = &output->file;
    Identity root = {0};
    if (file->temporary[0]) {
        memcpy(root.name, file->temporary, sizeof root.name);
        identify(file->stream, &root);
    }
    team_broadcast(output->team, &root, sizeof root, TEAM_ROOT);
    if (!root.name[0] || team_is_root(output->team))
        return root.name[0];
    Identity own = root;
    file->stream = fopen(root.name, "r+e");
    if (file->stream)
        identify(file->stream, &own);
    return file->stream && memcmp(&own, &root, sizeof own) == 0;
}

vadmm_status shared_output_open(Team *team, const char *path, SharedOutput *output, Error *error) {
    *output = (SharedOutput){.team = team, .file.path = path};
    if (team_is_root(team))
        output_open(path, &output->file, error);
    TRY(team_agree(team, error));
    output->parallel = !team_any(team, !join(output));
    return VADMM_OK;
}

// The lock makes NFS keep apart the writes of two nodes to one page; other systems may refuse it.
static void write_at(OutputFile *file, const Archive *buffer, int64_t offset) {
    if (buffer->size == 0)
        return;
    int descriptor = fileno(file->stream);
    struct flock lock = {.l_type = F_WRLCK, .l_start = offset, .l_len = buffer->size};
    fcntl(descriptor, F_OFD_SETLK, &lock);
    for (int64_t done = 0; done < buffer->size && !file->failure;) {
        ssize_t written =
            pwrite(descriptor, buffer->bytes + done, (size_t)(buffer->size - done), offset + done);
        if (written <= 0)
            file->failure = written < 0 ? errno : EIO;
        done += written;
    }
    lock.l_type = F_UNLCK;
    fcntl(descriptor, F_OFD_SETLK, &lock);
}

static void write_piece(void *file, void *piece, int64_t size) {
    output_write(file, piece, size);
}

vadmm_status shared_output_drain(SharedOutput *output, Archive *buffer, Error *error) {
    Team *team = output->team;
    if (output->parallel) {
        int64_t total = buffer->size;
        write_at(&output->file, buffer, output->size + team_count_before(team, buffer->size));
        team_sum_counts(team, &total, 1);
        output->size += total;
    } else {
        relay_to_root(team, buffer->bytes, buffer->size, (Relay){write_piece, &output->file});
    }
    buffer_status(buffer, error);
    output_status(&output->file, error);
    archive_start_saving(buffer);
    return team_agree(team, error);
}

vadmm_status shared_output_commit(SharedOutput *output, Error *error) {
    Team *team = output->team;
    OutputFile *file = &output->file;
    if (!team_is_root(team)) {
        if (output->parallel && fsync(fileno(file->stream)) != 0 && errno != EINVAL)
            file->failure = errno;
        output_status(file, error);
        output_discard(file);
    }
    if (team_agree(team, error) == VADMM_OK && team_is_root(team))
        output_commit(file, error);
    output_discard(file);
    return team_agree(team, error);
}

void shared_output_discard(SharedOutput *output) {
    output_discard(&output->file);
}

vadmm_status shared_output_save(Team *team, const char *path, Archive *buffer, Error *error) {
    SharedOutput output;
    if (shared_output_open(team, path, &output, error) == VADMM_OK &&
        shared_output_drain(&output, buffer, error) == VADMM_OK)
        shared_output_commit(&output, error);
    shared_output_discard(&output);
    return error->status;
}
