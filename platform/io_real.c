/* The real file system. */
#include "platform/io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

struct real_file {
    struct io_file base;
    int fd;
};

/* A system call's result in the seam's form. */
#define CALL(call) (TEMP_FAILURE_RETRY(call) < 0 ? -errno : 0)

static int fd_of(struct io_file *file)
{
    return ((struct real_file *)file)->fd;
}

static int open_with(struct io *io, const char *path, int mode, struct io_file **file)
{
    struct real_file *real = malloc(sizeof *real);
    if (!real)
        return -ENOMEM;
    *real = (struct real_file){{io}, (int)TEMP_FAILURE_RETRY(open(path, mode | O_CLOEXEC, 0666))};
    if (real->fd < 0) {
        int error = errno;
        free(real);
        return -error;
    }
    *file = &real->base;
    return 0;
}

static int real_open(struct io *io, const char *path, int flags, struct io_file **file)
{
    int mode = O_RDONLY;
    if (flags & (IO_WRITE | IO_CREATE))
        mode = flags & IO_CREATE ? O_RDWR | O_CREAT | O_TRUNC : O_RDWR;
    /* O_NONBLOCK keeps a stray FIFO from hanging the open. */
    int error = open_with(io, path, mode | O_NONBLOCK, file);
    /* Where the file system has no direct I/O, this fails and the file stays cached. */
    if (!error && (!(flags & IO_DIRECT) || fcntl(fd_of(*file), F_SETFL, O_DIRECT) != 0))
        (void)fcntl(fd_of(*file), F_SETFL, 0);
    return error;
}

static void real_close(struct io_file *file)
{
    close(fd_of(file));
    free(file);
}

/* Direct I/O may be refused only at the first transfer, or after a short one. True to try again. */
static bool fall_back_to_cache(int fd)
{
    if (errno != EINVAL)
        return false;
    int mode = fcntl(fd, F_GETFL);
    bool changed = mode >= 0 && (mode & O_DIRECT) && fcntl(fd, F_SETFL, mode & ~O_DIRECT) == 0;
    errno = EINVAL;
    return changed;
}

static ssize_t real_read(struct io_file *file, void *bytes, size_t size, uint64_t offset)
{
    ssize_t count;
    do
        count = pread(fd_of(file), bytes, size, (off_t)offset);
    while (count < 0 && fall_back_to_cache(fd_of(file)));
    return count < 0 ? -errno : count;
}

static ssize_t real_write(struct io_file *file, const void *bytes, size_t size, uint64_t offset)
{
    ssize_t count;
    do
        count = pwrite(fd_of(file), bytes, size, (off_t)offset);
    while (count < 0 && fall_back_to_cache(fd_of(file)));
    return count < 0 ? -errno : count;
}

static int real_sync(struct io_file *file)
{
    return CALL(fdatasync(fd_of(file)));
}

static int64_t real_size(struct io_file *file)
{
    struct stat status;
    return fstat(fd_of(file), &status) == 0 ? status.st_size : -errno;
}

static int real_truncate(struct io_file *file, uint64_t size)
{
    return CALL(ftruncate(fd_of(file), (off_t)size));
}

static int real_allocate(struct io_file *file, uint64_t size)
{
    int64_t before = real_size(file);
    if (before < 0 || (uint64_t)before >= size)
        return before < 0 ? (int)before : 0;
    int error = CALL(fallocate(fd_of(file), 0, before, (off_t)size - before));
    /* A hole reads as zeros too; a full disk then shows at the write. */
    return error == -EOPNOTSUPP || error == -ENOSYS ? real_truncate(file, size) : error;
}

static int real_rename(struct io *io, const char *from, const char *to)
{
    (void)io;
    return CALL(rename(from, to));
}

static int real_remove(struct io *io, const char *path)
{
    (void)io;
    return CALL(unlink(path));
}

static int real_make_dir(struct io *io, const char *path)
{
    (void)io;
    int error = CALL(mkdir(path, 0777));
    struct stat status;
    if (error && stat(path, &status) == 0)
        return S_ISDIR(status.st_mode) ? -EEXIST : -ENOTDIR;
    return error;
}

static int real_sync_dir(struct io *io, const char *path)
{
    (void)io;
    int fd = (int)TEMP_FAILURE_RETRY(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (fd < 0)
        return -errno;
    int error = CALL(fsync(fd));
    close(fd);
    return error == -EINVAL ? 0 : error; /* the file system has no such thing */
}

static int real_list(struct io *io, const char *path, io_name_fn *each, void *context)
{
    (void)io;
    DIR *dir = opendir(path);
    if (!dir)
        return -errno;
    for (const struct dirent *entry; errno = 0, (entry = readdir(dir));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            each(context, entry->d_name);
    int error = errno;
    closedir(dir);
    return -error;
}

static int real_lock(struct io *io, const char *dir, bool shared, struct io_file **lock)
{
    struct io_file *file = NULL;
    int error = open_with(io, dir, O_RDONLY | O_DIRECTORY, &file);
    if (!file)
        return error;
    error = CALL(flock(fd_of(file), (shared ? LOCK_SH : LOCK_EX) | LOCK_NB));
    if (error)
        real_close(file);
    else
        *lock = file;
    return error;
}

static void real_destroy(struct io *io)
{
    free(io);
}

struct io *io_real_new(void)
{
    struct io *io = malloc(sizeof *io);
    if (io)
        *io = (struct io){
            .open = real_open,
            .close = real_close,
            .read = real_read,
            .write = real_write,
            .sync = real_sync,
            .allocate = real_allocate,
            .truncate = real_truncate,
            .size = real_size,
            .rename = real_rename,
            .remove = real_remove,
            .make_dir = real_make_dir,
            .sync_dir = real_sync_dir,
            .list = real_list,
            .lock = real_lock,
            .destroy = real_destroy,
        };
    return io;
}

bool io_real_in_ram(const char *dir)
{
    struct statfs status;
    return statfs(dir, &status) == 0 &&
           (status.f_type == TMPFS_MAGIC || status.f_type == RAMFS_MAGIC);
}
