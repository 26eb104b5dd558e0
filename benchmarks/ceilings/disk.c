/* Writes as a log does: direct, in order, into space that was allocated but never written. */
#include "benchmarks/ceilings/ceilings.h"

#include "benchmarks/ycsb/values.h"
#include "platform/clock.h"
#include "platform/io.h"
#include "platform/memory.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>

#define LARGE_WRITE (16 * MIB)
#define MAX_BYTES (2048 * MIB)
#define MAX_SYNCS 1000

static int append(struct io_file *file, const void *bytes, size_t size, uint64_t *offset)
{
    int error = io_write(file, bytes, size, *offset);
    *offset += size;
    if (!error)
        error = file->io->sync(file);
    return error == -ESTALE ? 0 : error; /* it was synced, and is meant to have no name */
}

static int compare_times(const void *left, const void *right)
{
    return *(const int *)left - *(const int *)right;
}

static int time_reads(struct io_file *file, void *bytes, uint64_t size,
                      struct disk_ceiling *ceiling)
{
    uint64_t start = clock_now_ns();
    for (uint64_t offset = 0; offset < size; offset += LARGE_WRITE) {
        ssize_t count = io_read(file, bytes, LARGE_WRITE, offset);
        if (count < 0)
            return (int)count;
    }
    ceiling->read_bytes_per_s = (double)size * NS_PER_S / (double)(clock_now_ns() - start);
    return 0;
}

static int time_file(struct io_file *file, void *bytes, uint64_t duration_ns,
                     struct disk_ceiling *ceiling)
{
    uint64_t offset = 0, syncs = 0;
    int times_ns[MAX_SYNCS];
    int error = file->io->allocate(file, MAX_BYTES + MAX_SYNCS * SECTOR);
    if (error)
        return error;

    uint64_t start = clock_now_ns(), now;
    do {
        error = append(file, bytes, LARGE_WRITE, &offset);
        now = clock_now_ns();
    } while (!error && offset < MAX_BYTES && now - start < duration_ns);
    ceiling->bytes_per_s = (double)offset * NS_PER_S / (double)(now - start);
    if (error || (error = time_reads(file, bytes, offset, ceiling)))
        return error;

    start = now = clock_now_ns();
    do {
        uint64_t before = now;
        error = append(file, bytes, SECTOR, &offset);
        now = clock_now_ns();
        times_ns[syncs++] = (int)min_u64(now - before, INT32_MAX);
    } while (!error && syncs < MAX_SYNCS && now - start < duration_ns);
    qsort(times_ns, syncs, sizeof times_ns[0], compare_times);
    size_t middle = syncs / 2;
    ceiling->sync_us = (double)times_ns[middle] / NS_PER_US;
    return error;
}

static enum status measure_file(struct io_dir *dir, const char *name, uint8_t *bytes,
                                uint64_t duration_ns, struct disk_ceiling *ceiling,
                                struct failure *failure)
{
    struct io_file *file;
    int error = io_open(dir, name, IO_CREATE | IO_DIRECT, &file);
    if (error == -EEXIST)
        return FAIL(failure, STATUS_INVALID, "%s/%s exists; name a new file", dir->path, name);
    if (error)
        return fail_io_in(failure, "create", dir, name, error);
    (void)dir->fs->remove(dir, name); /* now, so that no way of ending leaves it behind */
    value_fill(bytes, LARGE_WRITE, RANDOM_STEP);
    error = time_file(file, bytes, duration_ns, ceiling);
    file->io->close(file);
    return error ? fail_io_in(failure, "write", dir, name, error) : STATUS_OK;
}

enum status measure_disk(const char *path, uint64_t duration_ns, struct disk_ceiling *ceiling,
                         struct failure *failure)
{
    char folder[MAX_PATH], name[MAX_PATH];
    (void)snprintf(folder, sizeof folder, "%s", path);
    (void)snprintf(name, sizeof name, "%s", path);
    struct file_system *fs = real_file_system();
    struct io_dir *dir;
    int error = fs->open_dir(fs, dirname(folder), &dir);
    if (error)
        return fail_io(failure, "create", path, -error);
    uint8_t *bytes = memory_map_for_io(LARGE_WRITE);
    enum status status =
        bytes ? measure_file(dir, basename(name), bytes, duration_ns, ceiling, failure)
              : fail_memory(failure, "a write buffer");
    memory_unmap(bytes, LARGE_WRITE);
    fs->close_dir(dir);
    return status;
}
