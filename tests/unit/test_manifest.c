/* A manifest with a valid checksum is still refused if recovery could not follow it. */
#include "logging/format/manifest.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"

static enum status write_and_read(struct log_extent extent)
{
    static struct manifest manifest;
    manifest = (struct manifest){.database = 1, .logs = 1, .dir_count = 1, .incarnation_count = 1};
    manifest.incarnations[0].logs[0] = extent;
    struct disk *disk = disk_new(1);
    struct file_system *fs = disk_fs(disk);
    struct volume volume = {0};
    struct failure failure;
    struct io_dir *dir;
    volume_init(&volume, fs);
    assert_int_equal(fs->open_dir(fs, "/", &dir), 0);
    assert_int_equal(volume_add_dir(&volume, dir, false, &failure), STATUS_OK);
    assert_int_equal(manifest_write(&manifest, &volume, &failure), STATUS_OK);
    manifest_clear(&manifest);
    enum status status = manifest_read(&manifest, dir, &failure);
    manifest_clear(&manifest);
    volume_destroy(&volume);
    disk_free(disk);
    return status;
}

static void a_log_must_be_read_from_a_sector_before_the_checkpoints_end(void **state)
{
    (void)state;
    struct position start = {.offset = SECTOR, .lsn = 100};
    assert_int_equal(write_and_read((struct log_extent){start, .start_lsn = 100}), STATUS_OK);
    assert_int_equal(write_and_read((struct log_extent){start, .start_lsn = 99}), STATUS_DAMAGED);
    start.offset++;
    assert_int_equal(write_and_read((struct log_extent){start, .start_lsn = 100}), STATUS_DAMAGED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_log_must_be_read_from_a_sector_before_the_checkpoints_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
