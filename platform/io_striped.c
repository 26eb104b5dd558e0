#include "platform/io_striped.h"

#include "platform/memory.h"
#include "platform/thread.h"

#include <errno.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

struct member {
    struct io *io;
    struct io_dir *dir;

    pthread_t thread;
    sem_t queued;         /* posted for each share, and once more to stop the thread */
    pthread_mutex_t lock; /* for the queue */
    struct share *queue;
};

struct striped {
    struct io base;
    uint32_t count; /* members whose thread runs */
    struct member members[];
};

/* One member's file, and its part in the operation under way. */
struct share {
    struct striped_file *file;
    struct io_file *below;
    uint32_t member;
    bool dirty;   /* changed since its last sync, for all we know */
    bool engaged; /* has a part */
    ssize_t result;
    struct share *next;

    /* A member's stripes are adjacent on disk, so they are gathered here to go in one request. */
    uint8_t *buffer;
    size_t capacity;
};

struct striped_file {
    struct io_file base;
    uint32_t count;

    /* The operation under way. */
    ssize_t (*work)(struct share *share);
    uint8_t *bytes;
    uint64_t start, end;
    _Atomic uint32_t unfinished;
    sem_t finished;

    struct share shares[];
};

uint32_t stripe_member_at(uint64_t offset, uint32_t count)
{
    return (uint32_t)(offset / STRIPE_BYTES % count);
}

uint64_t stripe_member_bytes(uint64_t offset, uint32_t member, uint32_t count)
{
    uint64_t round = STRIPE_BYTES * count, rest = offset % round;
    return offset / round * STRIPE_BYTES +
           min_u64(STRIPE_BYTES, rest - min_u64(rest, member * STRIPE_BYTES));
}

/* Where a byte of a member's file is in the striped file. */
static uint64_t striped_offset(const struct share *share, uint64_t offset)
{
    return (offset / STRIPE_BYTES * share->file->count + share->member) * STRIPE_BYTES +
           offset % STRIPE_BYTES;
}

static struct striped *striped_of(struct io *io)
{
    return (struct striped *)io;
}

static struct striped_file *file_of(struct io_file *file)
{
    return (struct striped_file *)file;
}

/* ---- The members' threads ---- */

static void semaphore_take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) {
    }
}

static void *member_thread(void *argument)
{
    struct member *member = argument;
    for (;;) {
        semaphore_take(&member->queued);
        pthread_mutex_lock(&member->lock);
        struct share *share = member->queue;
        if (share)
            member->queue = share->next;
        pthread_mutex_unlock(&member->lock);
        if (!share)
            return NULL;
        struct striped_file *file = share->file;
        share->result = file->work(share);
        /* Pairs with the other members' decrements, so that the last one posts for all. */
        if (atomic_fetch_sub_explicit(&file->unfinished, 1, memory_order_acq_rel) == 1)
            sem_post(&file->finished);
    }
}

static void hand_over(struct share *share)
{
    struct member *member = &striped_of(share->file->base.io)->members[share->member];
    pthread_mutex_lock(&member->lock);
    struct share **last = &member->queue;
    while (*last)
        last = &(*last)->next;
    share->next = NULL;
    *last = share;
    pthread_mutex_unlock(&member->lock);
    sem_post(&member->queued);
}

/* Works on the engaged shares at once, one of them on this thread. Returns 0 or the first error. */
static int run_engaged(struct striped_file *file, ssize_t (*work)(struct share *share))
{
    uint32_t left = 0;
    for (uint32_t k = 0; k < file->count; k++)
        left += file->shares[k].engaged;
    bool shared = left > 1;
    file->work = work;
    atomic_store_explicit(&file->unfinished, left - 1, memory_order_relaxed);
    for (struct share *share = file->shares; left > 0; share++) {
        if (!share->engaged)
            continue;
        if (--left > 0)
            hand_over(share);
        else
            share->result = work(share);
    }
    if (shared)
        semaphore_take(&file->finished);
    for (uint32_t k = 0; k < file->count; k++)
        if (file->shares[k].engaged && file->shares[k].result < 0)
            return (int)file->shares[k].result;
    return 0;
}

/* ---- Transfers ---- */

/* A share's part of a transfer: a range of the member's file, and memory that holds it whole. */
struct extent {
    uint64_t start;
    size_t size;
    uint8_t *bytes; /* the caller's if it is within one stripe; NULL when memory is short */
};

static struct extent extent_bounds(const struct share *share)
{
    const struct striped_file *file = share->file;
    uint64_t start = stripe_member_bytes(file->start, share->member, file->count);
    return (struct extent){
        .start = start, .size = stripe_member_bytes(file->end, share->member, file->count) - start};
}

static uint8_t *callers_bytes(const struct share *share, uint64_t offset)
{
    return share->file->bytes + (striped_offset(share, offset) - share->file->start);
}

static struct extent extent_of(struct share *share)
{
    struct extent extent = extent_bounds(share);
    if (share->file->count == 1 || extent.start % STRIPE_BYTES + extent.size <= STRIPE_BYTES) {
        extent.bytes = callers_bytes(share, extent.start);
        return extent;
    }
    if (share->capacity < extent.size) {
        memory_unmap(share->buffer, share->capacity);
        share->buffer = memory_map_for_io(2 * extent.size);
        share->capacity = share->buffer ? 2 * extent.size : 0;
    }
    extent.bytes = share->buffer;
    return extent;
}

static void copy_stripes(const struct share *share, struct extent extent, bool gather)
{
    for (size_t done = 0, size; extent.bytes == share->buffer && done < extent.size; done += size) {
        uint64_t offset = extent.start + done;
        uint8_t *stripe = callers_bytes(share, offset);
        size = min_u64(extent.size - done, STRIPE_BYTES - offset % STRIPE_BYTES);
        memcpy(gather ? extent.bytes + done : stripe, gather ? stripe : extent.bytes + done, size);
    }
}

static ssize_t write_share(struct share *share)
{
    struct extent extent = extent_of(share);
    if (!extent.bytes)
        return -ENOMEM;
    copy_stripes(share, extent, true);
    share->dirty = true;
    return io_write(share->below, extent.bytes, extent.size, extent.start);
}

/* Returns how many bytes the member lacked. */
static ssize_t read_share(struct share *share)
{
    struct extent extent = extent_of(share);
    ssize_t count =
        extent.bytes ? io_read(share->below, extent.bytes, extent.size, extent.start) : -ENOMEM;
    if (count < 0)
        return count;
    memset(extent.bytes + count, 0, extent.size - (size_t)count);
    copy_stripes(share, extent, false);
    return (ssize_t)extent.size - count;
}

static ssize_t sync_share(struct share *share)
{
    int error = share->below->io->sync(share->below);
    share->dirty = error != 0;
    return error;
}

static int transfer(struct striped_file *file, ssize_t (*work)(struct share *share), void *bytes,
                    size_t size, uint64_t offset)
{
    file->bytes = bytes;
    file->start = offset;
    file->end = offset + size;
    for (uint32_t k = 0; k < file->count; k++)
        file->shares[k].engaged = extent_bounds(&file->shares[k]).size > 0;
    return run_engaged(file, work);
}

static int64_t striped_size(struct io_file *base)
{
    uint64_t end = 0;
    for (uint32_t k = 0; k < file_of(base)->count; k++) {
        const struct share *share = &file_of(base)->shares[k];
        int64_t size = share->below->io->size(share->below);
        if (size < 0)
            return size;
        if (size > 0)
            end = max_u64(end, striped_offset(share, (uint64_t)size - 1) + 1);
    }
    return (int64_t)end;
}

static ssize_t striped_read(struct io_file *base, void *bytes, size_t size, uint64_t offset)
{
    struct striped_file *file = file_of(base);
    int error = transfer(file, read_share, bytes, size, offset);
    if (error)
        return error;
    bool whole = true;
    for (uint32_t k = 0; k < file->count; k++)
        whole &= !file->shares[k].engaged || file->shares[k].result == 0;
    if (whole)
        return (ssize_t)size;
    int64_t end = striped_size(base);
    return end < 0 ? end : (ssize_t)min_u64(size, (uint64_t)end - min_u64((uint64_t)end, offset));
}

static ssize_t striped_write(struct io_file *base, const void *bytes, size_t size, uint64_t offset)
{
    int error = transfer(file_of(base), write_share, (void *)bytes, size, offset);
    return error ? error : (ssize_t)size;
}

static int striped_sync(struct io_file *base)
{
    struct striped_file *file = file_of(base);
    for (uint32_t k = 0; k < file->count; k++)
        file->shares[k].engaged = file->shares[k].dirty;
    return run_engaged(file, sync_share);
}

static int resize(struct striped_file *file, uint64_t size, bool grow)
{
    int error = 0;
    for (uint32_t k = 0; k < file->count && !error; k++) {
        struct io_file *below = file->shares[k].below;
        file->shares[k].dirty = true;
        error = (grow ? below->io->allocate
                      : below->io->truncate)(below, stripe_member_bytes(size, k, file->count));
    }
    return error;
}

static int striped_allocate(struct io_file *file, uint64_t size)
{
    return resize(file_of(file), size, true);
}

static int striped_truncate(struct io_file *file, uint64_t size)
{
    return resize(file_of(file), size, false);
}

/* ---- Opening ---- */

static struct striped_file *file_new(struct io *io)
{
    uint32_t count = striped_of(io)->count;
    struct striped_file *file = calloc(1, sizeof *file + count * sizeof(struct share));
    if (!file)
        return NULL;
    file->base.io = io;
    file->count = count;
    sem_init(&file->finished, 0, 0);
    for (uint32_t k = 0; k < count; k++)
        file->shares[k] = (struct share){.file = file, .member = k, .dirty = true};
    return file;
}

static void striped_close(struct io_file *base)
{
    struct striped_file *file = file_of(base);
    for (uint32_t k = 0; k < file->count; k++) {
        struct share *share = &file->shares[k];
        if (share->below)
            share->below->io->close(share->below);
        memory_unmap(share->buffer, share->capacity);
    }
    sem_destroy(&file->finished);
    free(file);
}

static int open_member(struct striped_file *file, uint32_t k, const char *name, int flags)
{
    const struct member *member = &striped_of(file->base.io)->members[k];
    char member_name[MAX_PATH];
    (void)snprintf(member_name, sizeof member_name, STRIPE_NAME, name, k);
    return member->io->open(member->io, member->dir, member_name, flags, &file->shares[k].below);
}

static int striped_open(struct io *io, struct io_dir *dir, const char *name, int flags,
                        struct io_file **opened)
{
    (void)dir;
    struct striped_file *file = file_new(io);
    if (!file)
        return -ENOMEM;
    int error = 0;
    for (uint32_t k = 0; k < file->count && !error; k++)
        error = open_member(file, k, name, flags);
    if (error)
        striped_close(&file->base);
    else
        *opened = &file->base;
    return error;
}

/* ---- The device ---- */

static void member_release(struct member *member)
{
    sem_destroy(&member->queued);
    pthread_mutex_destroy(&member->lock);
}

static void striped_destroy(struct io *io)
{
    for (uint32_t k = 0; k < striped_of(io)->count; k++) {
        struct member *member = &striped_of(io)->members[k];
        sem_post(&member->queued);
        thread_join(member->thread);
        member_release(member);
    }
    free(io);
}

static enum status add_member(struct striped *striped, struct stripe_member given,
                              struct failure *failure)
{
    struct member *member = &striped->members[striped->count];
    *member = (struct member){.io = given.io, .dir = given.dir};
    sem_init(&member->queued, 0, 0);
    pthread_mutex_init(&member->lock, NULL);
    enum status status =
        thread_start(&member->thread, "taurus-stripe", member_thread, member, failure);
    if (status == STATUS_OK)
        striped->count++;
    else
        member_release(member);
    return status;
}

enum status io_striped_new(const struct stripe_member *members, uint32_t count, struct io **striped,
                           struct failure *failure)
{
    assert(count > 0);
    struct striped *device = calloc(1, sizeof *device + count * sizeof(struct member));
    if (!device)
        return fail_memory(failure, "the striped device");
    device->base = (struct io){
        .open = striped_open,
        .close = striped_close,
        .read = striped_read,
        .write = striped_write,
        .sync = striped_sync,
        .allocate = striped_allocate,
        .truncate = striped_truncate,
        .size = striped_size,
        .destroy = striped_destroy,
    };
    for (uint32_t k = 0; k < count; k++) {
        enum status status = add_member(device, members[k], failure);
        if (status != STATUS_OK) {
            striped_destroy(&device->base);
            return status;
        }
    }
    *striped = &device->base;
    return STATUS_OK;
}
