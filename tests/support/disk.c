#include "tests/support/disk.h"

#include "tests/support/media.h"
#include "tests/support/must.h"

#include <errno.h>
#include <fnmatch.h>
#include <pthread.h>
#include <unistd.h>

#define MAX_DELAYS 16
#define BLOCK_HEADER_BYTES 80 /* a flip further on may fall in padding */

/* What lasts until a restart. */
struct session {
    struct disk_fault fault;
    struct {
        const char *pattern;
        uint32_t us;
    } delays[MAX_DELAYS];
    uint32_t open_files;
    bool cut, struck, stutters, changes_forbidden;
};

struct disk {
    struct io io;
    pthread_mutex_t mutex; /* guards all below */
    pthread_cond_t stall_ended;
    struct media media;
    struct rng rng;
    struct session now;
    char misuse[256];
};

struct file {
    struct io_file base;
    struct inode *inode;
    int flags;
    bool is_lock;
    char path[];
};

static bool matches(const char *pattern, const char *path)
{
    return !pattern || fnmatch(pattern, path, 0) == 0;
}

static void note_misuse(struct disk *disk, const char *what, const char *path)
{
    if (!disk->misuse[0])
        (void)snprintf(disk->misuse, sizeof disk->misuse, "%s: %s", what, path);
}

static struct disk *enter(struct io *io)
{
    struct disk *disk = (struct disk *)io;
    pthread_mutex_lock(&disk->mutex);
    return disk;
}

static int leave(struct disk *disk, int64_t result)
{
    pthread_mutex_unlock(&disk->mutex);
    return (int)result;
}

/* ---- Faults ---- */

static void sleep_unlocked(struct disk *disk, uint32_t us)
{
    leave(disk, 0);
    usleep(us);
    enter(&disk->io);
}

static void cut(struct disk *disk)
{
    disk->now.cut = disk->now.struck = true;
    pthread_cond_broadcast(&disk->stall_ended);
}

static void delay_sync(struct disk *disk, const char *path)
{
    for (uint32_t i = 0; i < MAX_DELAYS && disk->now.delays[i].pattern; i++) {
        if (!matches(disk->now.delays[i].pattern, path))
            continue;
        while (disk->now.delays[i].us == DISK_STALL && !disk->now.cut)
            pthread_cond_wait(&disk->stall_ended, &disk->mutex);
        if (disk->now.delays[i].us && !disk->now.cut)
            sleep_unlocked(disk, rng_below(&disk->rng, disk->now.delays[i].us));
    }
}

/* Every operation starts here. Returns 0, or the -errno that it fails with. */
static int admit(struct disk *disk, enum disk_op op, const char *path)
{
    struct disk_fault *fault = &disk->now.fault;
    if (disk->now.changes_forbidden && !(op & (DISK_OPEN | DISK_READ | DISK_SYNC | DISK_SYNC_DIR)))
        note_misuse(disk, "a change where none is allowed", path);
    if (op == DISK_SYNC)
        delay_sync(disk, path);
    if (disk->now.cut)
        return -EIO;
    if (!(fault->ops & op) || !matches(fault->pattern, path) || fault->skip-- > 0)
        return 0;
    fault->ops = 0;
    if (fault->delay_us)
        sleep_unlocked(disk, fault->delay_us);
    disk->now.struck = true;
    if (!fault->error)
        cut(disk);
    return disk->now.cut ? -EIO : -fault->error;
}

/* How much of a read or write is done at once, or -EINTR. */
static ssize_t portion(struct disk *disk, const struct file *file, size_t size)
{
    size_t unit = file->flags & IO_DIRECT ? SECTOR : 1;
    if (!disk->now.stutters || rng_one_in(&disk->rng, 2))
        return (ssize_t)size;
    if (size <= unit || rng_one_in(&disk->rng, 3))
        return -EINTR;
    return (ssize_t)(unit * (1 + rng_below(&disk->rng, size / unit)));
}

static void check_alignment(struct disk *disk, const struct file *file, const void *bytes,
                            size_t size, uint64_t offset)
{
    if (file->flags & IO_DIRECT && ((uintptr_t)bytes | size | offset) % SECTOR)
        note_misuse(disk, "unaligned direct I/O", file->path);
}

/* ---- Files ---- */

static struct file *file_new(struct disk *disk, struct inode *inode, const char *path, int flags)
{
    size_t size = strlen(path) + 1;
    struct file *file = must_allocate(sizeof *file + size);
    file->base.io = &disk->io;
    file->inode = inode;
    file->flags = flags;
    memcpy(file->path, path, size);
    disk->now.open_files++;
    return file;
}

/* Starts an operation on something that must exist. */
static int admit_existing(struct disk *disk, enum disk_op op, const char *path)
{
    int error = admit(disk, op, path);
    return error ? error : media_find(&disk->media, path) ? 0 : -ENOENT;
}

static int admit_create(struct disk *disk, const char *path)
{
    int error = admit(disk, DISK_CREATE, path);
    return error ? error : media_has_parent(&disk->media, path) ? 0 : -ENOENT;
}

static int op_open(struct io *io, const char *path, int flags, struct io_file **opened)
{
    struct disk *disk = enter(io);
    int error =
        flags & IO_CREATE ? admit_create(disk, path) : admit_existing(disk, DISK_OPEN, path);
    if (error)
        return leave(disk, error);
    struct inode *inode = media_find(&disk->media, path);
    if (!inode)
        inode = media_create(&disk->media, path, false);
    if (flags & IO_CREATE) {
        inode_truncate(inode, 0);
        inode->sync_failed = false;
    }
    *opened = &file_new(disk, inode, path, flags)->base;
    return leave(disk, 0);
}

static void op_close(struct io_file *base)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    if (file->is_lock)
        file->inode->locks = file->inode->locks > 0 ? file->inode->locks - 1 : 0;
    disk->now.open_files--;
    leave(disk, 0);
    free(file);
}

static ssize_t op_read(struct io_file *base, void *bytes, size_t size, uint64_t offset)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    if (offset < file->inode->size)
        check_alignment(disk, file, bytes, size, offset);
    int error = admit(disk, DISK_READ, file->path);
    ssize_t count = error ? error : portion(disk, file, size);
    if (count > 0)
        count = (ssize_t)inode_read(file->inode, bytes, (size_t)count, offset);
    return leave(disk, count);
}

static int admit_change(struct disk *disk, enum disk_op op, const struct file *file)
{
    return file->flags & (IO_WRITE | IO_CREATE) ? admit(disk, op, file->path) : -EBADF;
}

static ssize_t op_write(struct io_file *base, const void *bytes, size_t size, uint64_t offset)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    check_alignment(disk, file, bytes, size, offset);
    bool was_struck = disk->now.struck;
    int error = admit_change(disk, DISK_WRITE, file);
    ssize_t count = error ? 0 : portion(disk, file, size);
    if (error && !was_struck && disk->now.struck)
        count = (ssize_t)rng_below(&disk->rng, size / SECTOR + 1) * SECTOR;
    if (count > 0 && !inode_write(file->inode, bytes, (size_t)count, offset))
        note_misuse(disk, "a synced sector was written again", file->path);
    return leave(disk, error ? error : count);
}

/* Notes a sync that follows a failed one: it would succeed without storing what was lost. */
static void note_sync(struct disk *disk, struct inode *inode, const char *path, int error)
{
    if (inode->sync_failed && !inode->is_dir)
        note_misuse(disk, "a failed sync was retried", path);
    if (error && !disk->now.cut) {
        inode->sync_failed = true;
        inode_lose_cache(inode, &disk->rng);
    }
}

static int op_sync(struct io_file *base)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    int error = admit(disk, DISK_SYNC, file->path);
    note_sync(disk, file->inode, file->path, error);
    if (!error)
        inode_sync(file->inode);
    return leave(disk, error);
}

static int resize(struct io_file *base, uint64_t size, bool may_shrink)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    int error = admit_change(disk, DISK_RESIZE, file);
    if (!error && (may_shrink || size > file->inode->size))
        inode_truncate(file->inode, size);
    return leave(disk, error);
}

static int op_allocate(struct io_file *file, uint64_t size)
{
    return resize(file, size, false);
}

static int op_truncate(struct io_file *file, uint64_t size)
{
    return resize(file, size, true);
}

static int64_t op_size(struct io_file *base)
{
    struct file *file = (struct file *)base;
    struct disk *disk = enter(base->io);
    int error = admit(disk, DISK_READ, file->path);
    int64_t size = error ? error : (int64_t)file->inode->size;
    leave(disk, 0);
    return size;
}

/* ---- Directories ---- */

static int op_rename(struct io *io, const char *from, const char *to)
{
    struct disk *disk = enter(io);
    int error = admit_existing(disk, to ? DISK_RENAME : DISK_REMOVE, from);
    if (!error)
        media_rename(&disk->media, from, to);
    return leave(disk, error);
}

static int op_remove(struct io *io, const char *path)
{
    return op_rename(io, path, NULL);
}

static int op_make_dir(struct io *io, const char *path)
{
    struct disk *disk = enter(io);
    int error = media_find(&disk->media, path) ? -EEXIST : admit_create(disk, path);
    if (!error)
        media_create(&disk->media, path, true);
    return leave(disk, error);
}

static int op_sync_dir(struct io *io, const char *path)
{
    struct disk *disk = enter(io);
    int error = admit_existing(disk, DISK_SYNC_DIR, path);
    if (!error)
        media_sync_dir(&disk->media, path);
    return leave(disk, error);
}

/* Names stay until the disk is freed, so the walk can let go of the mutex for each callback. */
static int op_list(struct io *io, const char *dir, io_name_fn *each, void *context)
{
    struct disk *disk = enter(io);
    int error = admit_existing(disk, DISK_OPEN, dir);
    for (struct name *name = disk->media.names; name && !error; name = name->next) {
        if (name->live && path_within(name->path, dir)) {
            leave(disk, 0);
            each(context, path_within(name->path, dir));
            enter(io);
        }
    }
    return leave(disk, error);
}

static int op_lock(struct io *io, const char *dir, bool shared, struct io_file **lock)
{
    struct disk *disk = enter(io);
    int error = admit_existing(disk, DISK_OPEN, dir);
    if (error)
        return leave(disk, error);
    struct inode *inode = media_find(&disk->media, dir);
    if (shared ? inode->locks < 0 : inode->locks != 0)
        return leave(disk, -EWOULDBLOCK);
    inode->locks += shared ? 1 : -1;
    struct file *file = file_new(disk, inode, dir, IO_READ);
    file->is_lock = true;
    *lock = &file->base;
    return leave(disk, 0);
}

static void op_destroy(struct io *io)
{
    struct disk *disk = enter(io);
    note_misuse(disk, "the engine destroyed an io that is not its own", "/");
    leave(disk, 0);
}

/* ---- The tests' side ---- */

struct disk *disk_new(uint64_t seed)
{
    struct disk *disk = must_allocate(sizeof *disk);
    disk->io = (struct io){
        .open = op_open,
        .close = op_close,
        .read = op_read,
        .write = op_write,
        .sync = op_sync,
        .allocate = op_allocate,
        .truncate = op_truncate,
        .size = op_size,
        .rename = op_rename,
        .remove = op_remove,
        .make_dir = op_make_dir,
        .sync_dir = op_sync_dir,
        .list = op_list,
        .lock = op_lock,
        .destroy = op_destroy,
    };
    pthread_mutex_init(&disk->mutex, NULL);
    pthread_cond_init(&disk->stall_ended, NULL);
    disk->rng.state = seed;
    return disk;
}

void disk_free(struct disk *disk)
{
    media_free(&disk->media);
    pthread_cond_destroy(&disk->stall_ended);
    pthread_mutex_destroy(&disk->mutex);
    free(disk);
}

struct io *disk_io(struct disk *disk)
{
    return &disk->io;
}

void disk_arm(struct disk *disk, struct disk_fault fault)
{
    enter(&disk->io)->now.fault = fault;
    leave(disk, 0);
}

void disk_cut(struct disk *disk)
{
    cut(enter(&disk->io));
    leave(disk, 0);
}

bool disk_struck(struct disk *disk)
{
    return leave(disk, enter(&disk->io)->now.struck);
}

void disk_stutter(struct disk *disk)
{
    enter(&disk->io)->now.stutters = true;
    leave(disk, 0);
}

void disk_delay_syncs(struct disk *disk, const char *pattern, uint32_t delay_us)
{
    struct session *now = &enter(&disk->io)->now;
    uint32_t i = 0;
    while (now->delays[i].pattern && strcmp(now->delays[i].pattern, pattern) != 0)
        MUST(++i < MAX_DELAYS);
    now->delays[i].pattern = pattern;
    now->delays[i].us = delay_us;
    pthread_cond_broadcast(&disk->stall_ended);
    leave(disk, 0);
}

void disk_forbid_changes(struct disk *disk)
{
    enter(&disk->io)->now.changes_forbidden = true;
    leave(disk, 0);
}

void disk_restart(struct disk *disk, enum crash crash)
{
    if (enter(&disk->io)->now.open_files)
        note_misuse(disk, "a file was left open", "/");
    disk->now = (struct session){0};
    for (struct inode *inode = disk->media.inodes; inode; inode = inode->next)
        inode->sync_failed = false;
    if (crash != CRASH_KILL)
        media_lose_power(&disk->media, crash == CRASH_POWER ? LOSE_SOME : LOSE_ALL, &disk->rng);
    leave(disk, 0);
}

const char *disk_misuse(struct disk *disk)
{
    return leave(disk, enter(&disk->io)->misuse[0]) ? disk->misuse : NULL;
}

static struct name *next_file(struct name *name, const char *pattern)
{
    while (name && !(name->live && !name->live->is_dir && matches(pattern, name->path)))
        name = name->next;
    return name;
}

#define FOR_FILES(name, disk, pattern)                                                             \
    for (struct name * (name) = next_file((disk)->media.names, pattern); (name);                   \
         (name) = next_file((name)->next, pattern))

uint32_t disk_count_files(struct disk *disk, const char *pattern)
{
    uint32_t count = 0;
    enter(&disk->io);
    FOR_FILES(name, disk, pattern)
    count++;
    return (uint32_t)leave(disk, count);
}

uint32_t disk_count_syncs(struct disk *disk, const char *pattern)
{
    uint32_t count = 0;
    enter(&disk->io);
    FOR_FILES(name, disk, pattern)
    count += name->live->syncs;
    return (uint32_t)leave(disk, count);
}

struct damage disk_damage(struct disk *disk, const char *pattern)
{
    struct damage damage = {0};
    uint8_t *bytes = NULL;
    uint32_t candidates = 0;
    enter(&disk->io);
    FOR_FILES(name, disk, pattern)
    {
        for (uint64_t i = 0; i < name->live->sector_count; i++) {
            const struct sector *sector = &name->live->sectors[i];
            if (sector->stored && rng_one_in(&disk->rng, ++candidates)) {
                damage = (struct damage){name->path, name->live->syncs - sector->sync};
                bytes = sector->stored;
            }
        }
    }
    if (bytes && rng_one_in(&disk->rng, 3))
        memset(bytes, 0, SECTOR);
    else if (bytes)
        bytes[rng_below(&disk->rng, BLOCK_HEADER_BYTES)] ^=
            (uint8_t)(1 + rng_below(&disk->rng, 255));
    leave(disk, 0);
    return damage;
}

void disk_flip(struct disk *disk, const char *pattern, uint64_t offset)
{
    const struct name *name = next_file(enter(&disk->io)->media.names, pattern);
    MUST(name && offset / SECTOR < name->live->sector_count);
    name->live->sectors[offset / SECTOR].stored[offset % SECTOR] ^= 0xff;
    leave(disk, 0);
}
