#include "io/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_TEMPORARY_NAMES = 1000 };

static vadmm_status cannot_write(const char *path, int cause, Error *error) {
    const char *remedy = cause == ENOENT                      ? "create its folder first"
                         : cause == ENOSPC || cause == EDQUOT ? "free some space"
                                                              : "choose another path";
    return FAIL(error, VADMM_ERROR_FILE, "%s: cannot be written: %s; %s", path, strerror(cause),
                remedy);
}

// A writer locks one byte, beyond any data, for as long as its temporary file is open.
static bool lock_as_writer(int descriptor) {
    struct flock lock = {.l_type = F_WRLCK, .l_start = INT64_MAX - 1, .l_len = 1};
    return fcntl(descriptor, F_OFD_SETLK, &lock) == 0;
}

// So a temporary file that can be locked was left by a process that was killed. That holds only for
// files made on this host, whose name they carry: Lustre and NFS can be mounted with local locks.
static void remove_if_abandoned(const char *path) {
    int descriptor = open(path, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return;
    if (lock_as_writer(descriptor))
        unlink(path);
    close(descriptor);
}

static int create_temporary(OutputFile *file) {
    char folder[PATH_MAX];
    const char *name = output_split(file->target, folder);
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    for (int attempt = 0; attempt < MOST_TEMPORARY_NAMES; attempt++) {
        if (snprintf(file->temporary, PATH_MAX, "%s.%.160s.%s.partial%d", folder, name, host,
                     attempt) >= PATH_MAX) {
            errno = ENAMETOOLONG;
            break;
        }
        remove_if_abandoned(file->temporary);
        int descriptor = open(file->temporary, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0) {
            lock_as_writer(descriptor);
            return descriptor;
        }
        if (errno != EEXIST)
            break;
    }
    file->temporary[0] = '\0';
    return -1;
}

static int open_replacement(OutputFile *file) {
    struct stat old;
    if (!output_resolve(file->path, file->target))
        return -1;
    bool exists = stat(file->target, &old) == 0;
    if (exists && S_ISDIR(old.st_mode)) {
        errno = EISDIR;
        return -1;
    }
    if (exists ? access(file->target, W_OK) != 0 : errno != ENOENT)
        return -1;
    int descriptor = create_temporary(file);
    if (descriptor >= 0 && exists)
        fchmod(descriptor, old.st_mode & 0777);
    return descriptor;
}

static int open_descriptor(OutputFile *file) {
    if (output_is_standard(file->path))
        return dup(STDOUT_FILENO);
    if (strcmp(file->path, "/dev/stderr") == 0)
        return dup(STDERR_FILENO);
    if (output_is_direct(file->path))
        return open(file->path, O_WRONLY | O_APPEND | O_CLOEXEC);
    return open_replacement(file);
}

vadmm_status output_open(const char *path, OutputFile *file, Error *error) {
    *file = (OutputFile){.path = path};
    int descriptor = open_descriptor(file);
    file->stream = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    if (file->stream)
        return VADMM_OK;
    int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    output_discard(file);
    return cannot_write(path, cause, error);
}

static void check(OutputFile *file, bool succeeded) {
    if (!succeeded && !file->failure)
        file->failure = errno ? errno : EIO;
}

void output_write(OutputFile *file, const void *bytes, int64_t size) {
    if (file->stream && !file->failure && size > 0)
        check(file, fwrite(bytes, 1, (size_t)size, file->stream) == (size_t)size);
}

void output_drain(OutputFile *file, Archive *buffer) {
    if (buffer->failed && !file->failure)
        file->failure = ENOMEM;
    output_write(file, buffer->bytes, buffer->size);
    archive_start_saving(buffer);
}

vadmm_status output_status(const OutputFile *file, Error *error) {
    return file->failure ? cannot_write(file->path, file->failure, error) : VADMM_OK;
}

// Makes the rename itself survive a power cut, where the file system can.
static void sync_folder(const char *path) {
    char folder[PATH_MAX];
    output_split(path, folder);
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    fsync(descriptor);
    close(descriptor);
}

static bool copy_over_target(const OutputFile *file) {
    int to = open(file->target, O_WRONLY | O_TRUNC | O_CLOEXEC);
    char piece[1 << 14];
    bool copied = to >= 0;
    for (off_t done = 0; copied;) {
        ssize_t count = pread(fileno(file->stream), piece, sizeof piece, done);
        if (count == 0)
            break;
        ssize_t written = count < 0 ? -1 : write(to, piece, (size_t)count);
        copied = written > 0;
        done += written;
    }
    copied = copied && (fsync(to) == 0 || errno == EINVAL);
    int cause = errno;
    if (to >= 0)
        close(to);
    errno = cause;
    return copied;
}

// The next run would clear the temporary name away.
static vadmm_status keep_finished(OutputFile *file, Error *error) {
    char kept[PATH_MAX + 32];
    snprintf(kept, sizeof kept, "%s.saved%ld", file->target, (long)getpid());
    if (rename(file->temporary, kept) != 0)
        snprintf(kept, sizeof kept, "%s", file->temporary);
    file->temporary[0] = '\0';
    if (access(kept, F_OK) != 0)
        return output_status(file, error);
    return FAIL(error, VADMM_ERROR_FILE, "%s: cannot be replaced: %s; it " OUTPUT_KEPT_AS " %s",
                file->path, strerror(file->failure), kept);
}

// A file that is a mount point, as one given to a container is, cannot be renamed onto. Nor can
// another user's in a folder such as /tmp.
static void put_in_place(OutputFile *file, Error *error) {
    if (rename(file->temporary, file->target) == 0) {
        file->temporary[0] = '\0';
        sync_folder(file->target);
        return;
    }
    check(file, (errno == EBUSY || errno == EXDEV || errno == EPERM) && copy_over_target(file));
    if (file->failure)
        keep_finished(file, error);
}

vadmm_status output_commit(OutputFile *file, Error *error) {
    errno = 0;
    check(file, file->stream && fflush(file->stream) == 0 && !ferror(file->stream));
    if (file->temporary[0] && !file->failure)
        check(file, fsync(fileno(file->stream)) == 0 || errno == EINVAL);
    if (file->temporary[0] && !file->failure)
        put_in_place(file, error);
    output_discard(file);
    return output_status(file, error);
}

void output_discard(OutputFile *file) {
    if (file->temporary[0])
        unlink(file->temporary);
    if (file->stream)
        fclose(file->stream);
    file->temporary[0] = '\0';
    file->stream = NULL;
}

vadmm_status output_save(const char *path, Archive *buffer, Error *error) {
    OutputFile file;
    TRY(output_open(path, &file, error));
    output_drain(&file, buffer);
    return output_commit(&file, error);
}

vadmm_status output_probe(const char *path, Error *error) {
    if (output_is_standard(path) || strcmp(path, "/dev/stderr") == 0)
        return VADMM_OK;
    // Opening a pipe would wait for its reader, and closing it would end the reader's input.
    if (output_is_direct(path))
        return access(path, W_OK) == 0 ? VADMM_OK : cannot_write(path, errno, error);
    OutputFile file;
    TRY(output_open(path, &file, error));
    output_discard(&file);
    return VADMM_OK;
}
