#include "platform/dir_lock.h"

#include "platform/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * A lock may outlast its holder by a moment: a child that it had just forked lets go of the
 * descriptor only when it first runs.
 */
#define PATIENCE_NS (250 * NS_PER_MS)
#define RETRY_NS (2 * NS_PER_MS)

static int try_flock(int fd, bool shared)
{
    return TEMP_FAILURE_RETRY(flock(fd, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB)) ? -errno : 0;
}

/* NFS locks a file exclusively only if it is open for writing. Local file systems do not care. */
static int open_existing(struct dir_lock *lock, int dir, bool shared)
{
    int flags = O_NONBLOCK | O_NOFOLLOW;
    int error = shared ? -EACCES : descriptor_open(&lock->file, dir, LOCK_NAME, O_RDWR | flags);
    return error == -EACCES ? descriptor_open(&lock->file, dir, LOCK_NAME, O_RDONLY | flags)
                            : error;
}

/* So that the next try makes a new one. */
static int replace_file(int dir)
{
    return unlinkat(dir, LOCK_NAME, 0) == 0 ? -EWOULDBLOCK : -errno;
}

/*
 * The file's last holder may have removed it. Or a copy of the directory may share it by a link, and
 * from now on the two should not keep each other out.
 */
static int check_file_is_own(const struct dir_lock *lock, int dir)
{
    struct stat held;
    if (fstat(lock->file.fd, &held) != 0)
        return errno == ESTALE ? -EWOULDBLOCK : -errno;
    if (held.st_nlink == 0)
        return -EWOULDBLOCK;
    return held.st_nlink == 1 && held.st_size == 0 ? 0 : replace_file(dir);
}

static int try_lock(struct dir_lock *lock, int dir, bool shared, struct file_rule rule)
{
    int error = try_flock(dir, shared);
    if (error)
        return error;
    error = open_existing(lock, dir, shared);
    bool makes_file = error == -ENOENT;
    if (shared && (makes_file || error == -EACCES || error == -ELOOP))
        return 0;
    if (error == -ELOOP)
        return replace_file(dir);
    if (makes_file)
        error = permissions_create(&lock->file, dir, LOCK_NAME, rule);
    if (error)
        return error == -EEXIST ? -EWOULDBLOCK : error;
    lock->has_file = true;
    error = try_flock(lock->file.fd, shared);
    if (!error && !shared)
        error = check_file_is_own(lock, dir);
    if (!error && !shared && !makes_file) /* the directory's mode may have changed */
        permissions_renew(lock->file.fd, dir, rule);
    lock->removes_file = makes_file && !error;
    return error;
}

int dir_lock_take(struct dir_lock *lock, int dir, bool shared, struct file_rule rule)
{
    assert(!lock->has_file);
    uint64_t deadline_ns = clock_now_ns() + PATIENCE_NS;
    for (;;) {
        int error = try_lock(lock, dir, shared, rule);
        if (error)
            dir_lock_release(lock, dir);
        if (error != -EWOULDBLOCK || clock_now_ns() >= deadline_ns)
            return error;
        clock_sleep_until(clock_now_ns() + RETRY_NS);
    }
}

/* Closing alone would not unlock, since a child that has not yet run shares the descriptors. */
void dir_lock_release(struct dir_lock *lock, int dir)
{
    if (lock->removes_file)
        (void)unlinkat(dir, LOCK_NAME, 0);
    if (lock->has_file) {
        (void)flock(lock->file.fd, LOCK_UN);
        descriptor_close(&lock->file);
    }
    (void)flock(dir, LOCK_UN);
    *lock = (struct dir_lock){0};
}
