/* RAID-0 over three members, two of which share a directory. */
#include "platform/io_striped.h"
#include "tests/support/must.h"
#include "tests/support/rng.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEED 11
#define MEMBERS 3
#define SIZE (10 * STRIPE_BYTES + 5000)

/* The real file system, watched. */
struct watched {
    struct io io, real;
    _Atomic uint32_t writes, syncs;
    pthread_barrier_t *meeting; /* if set, no sync ends before all have begun */
    int sync_error;
};

struct rig {
    void *dir;
    struct io_dir *dirs[2];
    struct watched members[MEMBERS];
    struct io *io;
    struct io_file *file;
    uint8_t written[SIZE], read[SIZE + 1];
};

static ssize_t watched_write(struct io_file *file, const void *bytes, size_t size, uint64_t offset)
{
    struct watched *watched = (struct watched *)file->io;
    atomic_fetch_add_explicit(&watched->writes, 1, memory_order_relaxed);
    return watched->real.write(file, bytes, size, offset);
}

static int watched_sync(struct io_file *file)
{
    struct watched *watched = (struct watched *)file->io;
    atomic_fetch_add_explicit(&watched->syncs, 1, memory_order_relaxed);
    if (watched->meeting)
        pthread_barrier_wait(watched->meeting);
    return watched->sync_error;
}

static int set_up(void **state)
{
    struct rig *rig = *state = must_allocate(sizeof *rig);
    MUST(scratch_set_up(&rig->dir) == 0);
    rig->dirs[0] = scratch_open_dir(&rig->dir, "x");
    rig->dirs[1] = scratch_open_dir(&rig->dir, "y");
    struct stripe_member members[MEMBERS];
    for (uint32_t k = 0; k < MEMBERS; k++) {
        rig->members[k].io = rig->members[k].real = real_file_system()->files;
        rig->members[k].io.write = watched_write;
        rig->members[k].io.sync = watched_sync;
        members[k] = (struct stripe_member){&rig->members[k].io, rig->dirs[k % 2]};
    }
    for (size_t i = 0; i < SIZE; i++)
        rig->written[i] = (uint8_t)(1 + i % 251);
    struct failure failure;
    MUST(io_striped_new(members, MEMBERS, &rig->io, &failure) == STATUS_OK);
    return rig->io->open(rig->io, NULL, "log", IO_CREATE, &rig->file);
}

static int tear_down(void **state)
{
    struct rig *rig = *state;
    rig->io->close(rig->file);
    rig->io->destroy(rig->io);
    for (size_t i = 0; i < COUNT_OF(rig->dirs); i++)
        rig->dirs[i]->fs->close_dir(rig->dirs[i]);
    int result = scratch_tear_down(&rig->dir);
    free(rig);
    return result;
}

static void stripes_are_dealt_in_turn(void **state)
{
    (void)state;
    uint64_t held[MEMBERS] = {0};
    for (uint64_t offset = 0; offset < SIZE; offset += 512) {
        for (uint32_t k = 0; k < MEMBERS; k++)
            assert_int_equal(stripe_member_bytes(offset, k, MEMBERS), held[k]);
        held[stripe_member_at(offset, MEMBERS)] += 512;
    }
    assert_int_equal(stripe_member_at(4 * STRIPE_BYTES, MEMBERS), 1);
}

static void any_range_reads_back(void **state)
{
    struct rig *rig = *state;
    struct rng rng = {SEED};
    for (size_t done = 0, size; done < SIZE; done += size) {
        size = min_u64(SIZE - done, rng_below(&rng, rng_one_in(&rng, 3) ? SIZE / 2 : 9000));
        assert_int_equal(io_write(rig->file, rig->written + done, size, done), 0);
        assert_int_equal(rig->io->size(rig->file), done + size);
    }
    for (int round = 0; round < 50; round++) {
        size_t offset = rng_below(&rng, SIZE), size = rng_below(&rng, SIZE);
        size_t there = min_u64(size, SIZE - offset);
        assert_int_equal(io_read(rig->file, rig->read, size, offset), there);
        assert_true(memcmp(rig->read, rig->written + offset, there) == 0);
    }
    assert_int_equal(rig->io->truncate(rig->file, STRIPE_BYTES + 1), 0);
    assert_int_equal(rig->io->size(rig->file), STRIPE_BYTES + 1);
    assert_int_equal(rig->io->allocate(rig->file, SIZE), 0);
    assert_int_equal(rig->io->size(rig->file), SIZE);
}

static void each_member_gets_one_write_and_they_sync_together(void **state)
{
    struct rig *rig = *state;
    pthread_barrier_t meeting;
    pthread_barrier_init(&meeting, NULL, MEMBERS);
    for (uint32_t k = 0; k < MEMBERS; k++)
        rig->members[k].meeting = &meeting;
    assert_int_equal(io_write(rig->file, rig->written, SIZE, 0), 0);
    assert_int_equal(rig->io->sync(rig->file), 0);
    pthread_barrier_destroy(&meeting);
    for (uint32_t k = 0; k < MEMBERS; k++)
        assert_int_equal(atomic_load_explicit(&rig->members[k].writes, memory_order_relaxed), 1);
    struct stat status;
    assert_int_equal(stat(scratch_path(&rig->dir, "y/log.1").text, &status), 0);
    assert_int_equal(status.st_size, 3 * STRIPE_BYTES + 5000);
}

/* A file that was just opened may hold unsynced data from a process that was killed. */
static void the_first_sync_is_of_all_and_later_ones_of_what_changed(void **state)
{
    struct rig *rig = *state;
    assert_int_equal(rig->io->sync(rig->file), 0);
    assert_int_equal(io_write(rig->file, rig->written, 2, 3 * STRIPE_BYTES - 1), 0);
    assert_int_equal(rig->io->sync(rig->file), 0);
    assert_int_equal(rig->io->sync(rig->file), 0);
    for (uint32_t k = 0; k < MEMBERS; k++)
        assert_int_equal(atomic_load_explicit(&rig->members[k].syncs, memory_order_relaxed),
                         k == 1 ? 1 : 2);
}

static void any_member_fails_the_sync(void **state)
{
    struct rig *rig = *state;
    for (uint32_t k = 0; k < MEMBERS; k++) {
        assert_int_equal(io_write(rig->file, rig->written, SIZE, 0), 0);
        rig->members[k].sync_error = -EIO;
        assert_int_equal(rig->io->sync(rig->file), -EIO);
        rig->members[k].sync_error = 0;
    }
}

static void a_short_member_reads_as_zeros(void **state)
{
    struct rig *rig = *state;
    assert_int_equal(io_write(rig->file, rig->written, SIZE, 0), 0);
    assert_int_equal(truncate(scratch_path(&rig->dir, "x/log.2").text, 10), 0);
    for (size_t i = 2 * STRIPE_BYTES + 10; i < SIZE; i++)
        if (stripe_member_at(i, MEMBERS) == 2)
            rig->written[i] = 0;
    memset(rig->read, 0xff, SIZE);
    assert_int_equal(io_read(rig->file, rig->read, SIZE + 1, 0), SIZE);
    assert_true(memcmp(rig->read, rig->written, SIZE) == 0);
}

static void a_missing_member_fails_the_open(void **state)
{
    struct rig *rig = *state;
    struct io_file *file;
    scratch_write(&rig->dir, "x/part.0", "");
    scratch_write(&rig->dir, "y/part.1", "");
    assert_int_equal(rig->io->open(rig->io, NULL, "part", IO_READ, &file), -ENOENT);
    scratch_write(&rig->dir, "x/part.2", "");
    assert_int_equal(rig->io->open(rig->io, NULL, "part", IO_READ, &file), 0);
    rig->io->close(file);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    print_message("seed %d\n", SEED);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stripes_are_dealt_in_turn),
        TEST(any_range_reads_back),
        TEST(each_member_gets_one_write_and_they_sync_together),
        TEST(the_first_sync_is_of_all_and_later_ones_of_what_changed),
        TEST(any_member_fails_the_sync),
        TEST(a_short_member_reads_as_zeros),
        TEST(a_missing_member_fails_the_open),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
