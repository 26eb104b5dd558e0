/* The real file system, and the helpers that go on after short transfers. */
#include "platform/memory.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"
#include "tests/unit/scratch.h"

#include <errno.h>

#define SIZE ((size_t)8 * SECTOR)

static void write_and_read_back(struct io *io, const char *path, int flags)
{
    uint8_t *written = memory_map(3 * SIZE, ANY_NODE), *read = written + SIZE;
    for (size_t i = 0; i < SIZE; i++)
        written[i] = (uint8_t)(i % 251);
    struct io_file *file;
    assert_int_equal(io->open(io, path, IO_CREATE | flags, &file), 0);
    assert_int_equal(io->size(file), 0);
    assert_int_equal(io_write(file, written, SIZE, 0), 0);
    assert_int_equal(io->allocate(file, 2 * SIZE), 0);
    assert_int_equal(io->allocate(file, SECTOR), 0);
    assert_int_equal(io->size(file), 2 * SIZE);
    assert_int_equal(io->truncate(file, SIZE + 100), 0);
    assert_int_equal(io->sync(file), 0);
    io->close(file);

    assert_int_equal(io->open(io, path, IO_READ | flags, &file), 0);
    memset(read, 1, 2 * SIZE);
    assert_int_equal(io_read(file, read, 2 * SIZE, 0), SIZE + 100);
    assert_memory_equal(read, written, SIZE);
    assert_int_equal(read[SIZE + 99], 0);
    io->close(file);
    memory_unmap(written, 3 * SIZE);
}

static void real_files_work_with_and_without_the_cache(void **state)
{
    struct io *io = io_real_new();
    write_and_read_back(io, scratch_path(state, "file").text, 0);
    write_and_read_back(io, scratch_path(state, "file").text, IO_DIRECT);
    io->destroy(io);
}

static void a_refused_direct_transfer_goes_through_the_cache(void **state)
{
    struct io *io = io_real_new();
    struct io_file *file;
    assert_int_equal(io->open(io, scratch_path(state, "file").text, IO_CREATE | IO_DIRECT, &file),
                     0);
    assert_int_equal(io_write(file, "odd", 3, 1), 0);
    assert_int_equal(io->size(file), 4);
    io->close(file);
    io->destroy(io);
}

static void short_and_interrupted_transfers_go_on(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct disk *disk = disk_new(seed);
        disk_stutter(disk);
        write_and_read_back(disk_io(disk), "/file", 0);
        disk_free(disk);
    }
}

static void new_directories_survive_a_power_cut(void **state)
{
    (void)state;
    struct disk *disk = disk_new(1);
    struct io *io = disk_io(disk);
    assert_int_equal(io->make_dir(io, "/a"), 0); /* by a run that died before its sync */
    assert_int_equal(io_make_dirs(io, "/a/b/c"), 0);
    disk_cut(disk);
    disk_restart(disk, CRASH_POWER_BARE);
    assert_int_equal(io->make_dir(io, "/a/b/c"), -EEXIST);
    disk_free(disk);
}

static void append_name(void *names, const char *name)
{
    strncat(names, name, 10);
}

static void real_directories_are_made_listed_and_locked(void **state)
{
    struct io *io = io_real_new();
    assert_int_equal(io_make_dirs(io, scratch_path(state, "a b//c/").text), 0);
    scratch_write(state, "a b/c/old", "");
    assert_int_equal(io_make_dirs(io, scratch_path(state, "a b/c/old").text), -ENOTDIR);
    assert_int_equal(io->rename(io, scratch_path(state, "a b/c/old").text,
                                scratch_path(state, "a b/c/new").text),
                     0);
    struct scratch_path dir = scratch_path(state, "a b/c");
    struct io_file *first, *second;
    assert_int_equal(io->lock(io, dir.text, true, &first), 0);
    assert_int_equal(io->lock(io, dir.text, false, &second), -EWOULDBLOCK);
    assert_int_equal(io->lock(io, dir.text, true, &second), 0);
    io->close(first);
    io->close(second);
    assert_int_equal(io->lock(io, dir.text, false, &first), 0);
    assert_int_equal(io->lock(io, dir.text, true, &second), -EWOULDBLOCK);
    char names[64] = "";
    assert_int_equal(io->list(io, dir.text, append_name, names), 0);
    assert_string_equal(names, "new");
    io->close(first);
    io->destroy(io);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(real_files_work_with_and_without_the_cache),
        SCRATCH_TEST(a_refused_direct_transfer_goes_through_the_cache),
        cmocka_unit_test(short_and_interrupted_transfers_go_on),
        cmocka_unit_test(new_directories_survive_a_power_cut),
        SCRATCH_TEST(real_directories_are_made_listed_and_locked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
