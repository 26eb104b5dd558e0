/* Giving a database other directories or logs, restoring and retrying backups, and odd file systems. */
#include "platform/checksum.h"
#include "system/testing.h"
#include "tests/engine/bulk.h"
#include "tests/engine/scene.h"

#include <unistd.h>

#define ROWS 300
#define CHANGES (DISK_ANY & ~(DISK_OPEN | DISK_READ))

typedef const char *dir_list[4];

/* The steps hardly depend on the variant. So each variant tries every eleventh, and together they try all. */
#define STRIDE (SWEEP_STRIDE > 1 ? 33 : 11)

static_assert(STRIDE % 2, "the sweeps tell two cases apart by whether a step is odd");

static uint32_t first_step(void)
{
    const taurus_build *build = taurus_build_info();
    uint64_t hash = checksum(build->cc, strlen(build->cc), *build->log_type);
    return (uint32_t)(checksum(build->log, strlen(build->log), hash) % STRIDE);
}

/* In /db, /b and /c, and still open. */
static struct bulk *filled(void)
{
    if (!traits().logs)
        skip();
    struct bulk *bulk = bulk_new();
    bulk_set_dirs(bulk, (dir_list){"/db", "/b", "/c"});
    bulk_set(bulk, "logs", "3");
    bulk_set(bulk, "log-buffer", "64K");
    bulk_set(bulk, "memory-limit", "16M");
    bulk_open(bulk);
    for (uint32_t worker = 0; worker < 3; worker++)
        assert_status(bulk_call(bulk, worker, OP(BULK_INSERT, SMALL, worker * ROWS / 3, ROWS / 3)),
                      TAURUS_OK);
    return bulk;
}

static uint32_t files_in(struct bulk *bulk, const char *dir, const char *names)
{
    char pattern[64];
    (void)snprintf(pattern, sizeof pattern, "%s/%s", dir, names);
    return disk_count_files(bulk->disk, pattern);
}

/* It opens by its first directory alone, and keeps what it is given. */
static void check_goes_on(struct bulk *bulk, const char *first, uint64_t rows)
{
    bulk_set_dirs(bulk, (dir_list){first});
    bulk_set(bulk, "exact-dirs", "off");
    bulk_open(bulk);
    assert_status(bulk_call(bulk, 1, OP(BULK_INSERT, SMALL, rows, 1)), TAURUS_OK);
    bulk_crash(bulk);
    bulk_open(bulk);
    assert_int_equal(bulk_rows(bulk, SMALL), rows + 1);
}

static const struct {
    dir_list dirs;
    const char *left;
} REARRANGEMENTS[] = {
    {{"/db", "/c", "/n"}, "/b"}, /* one leaves, one changes its place, and one joins */
    {{"/db", "/n"}, "/c"},
    {{"/db"}, "/b"},
    {{"/db", "/c", "/b"}, "/n"},
};

static void a_closed_database_moves_into_the_directories_named(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(REARRANGEMENTS); i++) {
        struct bulk *bulk = filled();
        bulk_close(bulk);
        bulk_set_dirs(bulk, REARRANGEMENTS[i].dirs);
        bulk_set(bulk, "exact-dirs", "on");
        bulk_open(bulk);
        assert_non_null(strstr(taurus_get(bulk->db, "notes"), "has been moved"));
        for (const char *const *dir = REARRANGEMENTS[i].dirs; *dir; dir++) {
            assert_int_equal(files_in(bulk, *dir, "checkpoint-*"), 1);
            assert_true(files_in(bulk, *dir, "log-*") || traits().one_file);
        }
        assert_int_equal(files_in(bulk, REARRANGEMENTS[i].left, "*"), 0);
        bulk_crash(bulk);
        check_goes_on(bulk, "/db", ROWS);
        bulk_free(bulk);
    }
}

/* Afterwards the program tries again, or names only the first directory. */
static void a_power_cut_during_the_move_loses_nothing(void **state)
{
    (void)state;
    bool struck = true;
    for (uint32_t step = first_step(); struck; step += STRIDE) {
        struct bulk *bulk = filled();
        bulk_close(bulk);
        bulk_set_dirs(bulk, REARRANGEMENTS[0].dirs);
        disk_arm(bulk->disk, (struct disk_fault){CHANGES, .skip = step / 2});
        taurus_status status = bulk_try_open(bulk);
        struck = disk_struck(bulk->disk);
        assert_status(status, struck ? TAURUS_IO : TAURUS_OK);
        bulk_crash(bulk);
        if (step % 2) {
            bulk_open(bulk);
            assert_true(files_in(bulk, "/n", "checkpoint-*"));
            bulk_crash(bulk);
        }
        check_goes_on(bulk, "/db", ROWS);
        assert_true(step % 2 == 0 || !files_in(bulk, "/b", "checkpoint-*"));
        assert_null(disk_misuse(bulk->disk));
        bulk_free(bulk);
    }
}

static void refuses(struct bulk *bulk, const dir_list dirs, taurus_status status, const char *words)
{
    uint64_t before = disk_fingerprint(bulk->disk, NULL);
    bulk_set_dirs(bulk, dirs);
    assert_status(bulk_try_open(bulk), status);
    assert_non_null(strstr(taurus_error(bulk->db), words));
    assert_int_equal(disk_fingerprint(bulk->disk, NULL), before);
}

static void a_move_takes_nothing_of_anothers_and_needs_all_of_its_own(void **state)
{
    (void)state;
    struct bulk *bulk = filled();
    bulk_crash(bulk);
    refuses(bulk, (dir_list){"/db", "/b"}, TAURUS_INVALID, "closed with a checkpoint");
    bulk_set_dirs(bulk, (dir_list){"/other", "/others"});
    bulk_open(bulk);
    bulk_close(bulk);
    bulk_set_dirs(bulk, (dir_list){"/db"});
    bulk_open(bulk);
    bulk_close(bulk);

    refuses(bulk, (dir_list){"/db", "/other"}, TAURUS_EXISTS, "first directory of another");
    refuses(bulk, (dir_list){"/db", "/others"}, TAURUS_EXISTS, "part of the database in /other");
    refuses(bulk, (dir_list){"/db", "/mnt/n"}, TAURUS_IO, "mounted");
    disk_relocate(bulk->disk, "/c", "/unmounted", RELOCATE_MOVE);
    refuses(bulk, (dir_list){"/db", "/b"}, TAURUS_DAMAGED, "/c");
    refuses(bulk, (dir_list){"/db", "/b", "/n"}, TAURUS_DAMAGED, "missing");
    bulk_free(bulk);
}

static void a_database_that_is_being_made_takes_no_directory_for_another(void **state)
{
    (void)state;
    if (!traits().logs)
        skip();
    struct bulk *bulk = bulk_new();
    bulk_set_dirs(bulk, (dir_list){"/db", "/b", "/c"});
    disk_arm(bulk->disk, (struct disk_fault){DISK_CREATE, .pattern = "/b/owner*"});
    assert_status(bulk_try_open(bulk), TAURUS_IO);
    bulk_crash(bulk);
    disk_relocate(bulk->disk, "/db", "/half", RELOCATE_COPY);
    refuses(bulk, (dir_list){"/half"}, TAURUS_DAMAGED, "/b holds nothing of the database");
    disk_relocate(bulk->disk, "/b", "/unmounted", RELOCATE_MOVE);
    refuses(bulk, (dir_list){"/db", "/b", "/c"}, TAURUS_DAMAGED, "/b, which should hold");
    disk_relocate(bulk->disk, "/unmounted", "/b", RELOCATE_MOVE);
    check_goes_on(bulk, "/db", 0);
    bulk_free(bulk);
}

static void a_copy_of_the_first_directory_takes_no_others(void **state)
{
    (void)state;
    struct bulk *bulk = filled();
    bulk_crash(bulk);
    disk_relocate(bulk->disk, "/db", "/half", RELOCATE_COPY);
    refuses(bulk, (dir_list){"/half", "/b", "/c"}, TAURUS_INVALID, "belongs to the copy");
    disk_relocate(bulk->disk, "/db", "/moved", RELOCATE_MOVE);
    refuses(bulk, (dir_list){"/half"}, TAURUS_INVALID, "name all the directories");
    check_goes_on(bulk, "/moved", ROWS);
    bulk_free(bulk);
}

static void the_number_of_logs_changes_only_after_a_clean_close(void **state)
{
    (void)state;
    if (!traits().many_logs && !traits().striped)
        skip();
    struct bulk *bulk = filled();
    bulk_crash(bulk);
    bulk_set(bulk, "logs", "5");
    bulk_open(bulk);
    assert_int_equal(bulk_stat(bulk, "logs"), 3);
    bulk_close(bulk);
    check_goes_on(bulk, "/db", ROWS);
    assert_int_equal(bulk_stat(bulk, "logs"), 5);
    bulk_close(bulk);
    bulk_set(bulk, "logs", "1");
    check_goes_on(bulk, "/db", ROWS + 1);
    assert_int_equal(bulk_stat(bulk, "logs"), 1);
    assert_int_equal(files_in(bulk, "/[bc]", "log-*"), 0);
    bulk_free(bulk);
}

/* With the database closed, it copies the files, records and all. */
static taurus_status back_up(struct bulk *bulk, const char *to)
{
    if (bulk->db)
        return taurus_backup(bulk->db, to);
    taurus_db *db = taurus_new();
    db_use_file_system(db, disk_fs(bulk->disk));
    assert_status(taurus_set(db, "dir", "/db"), TAURUS_OK);
    taurus_status status = taurus_backup(db, to);
    taurus_free(db);
    return status;
}

static void a_backup_is_restored_onto_several_directories(void **state)
{
    (void)state;
    for (int of_files = 0; of_files < 2; of_files++) {
        struct bulk *bulk = filled();
        if (of_files)
            bulk_crash(bulk);
        assert_status(back_up(bulk, "/copy"), TAURUS_OK);
        bulk_crash(bulk);
        refuses(bulk, (dir_list){"/copy", "/b"}, TAURUS_EXISTS, "/b holds part of");
        bulk_set_dirs(bulk, (dir_list){"/copy", "/n", "/m"});
        bulk_set(bulk, "mode", "read-only");
        bulk_open(bulk);
        assert_int_equal(files_in(bulk, "/[nm]", "*"), 0);
        bulk_set(bulk, "mode", "existing");
        bulk_open(bulk);
        assert_true(files_in(bulk, "/m", "log-*") || traits().one_file);
        bulk_crash(bulk);
        check_goes_on(bulk, "/copy", ROWS);
        check_goes_on(bulk, "/db", ROWS);
        bulk_free(bulk);
    }
}

static void an_interrupted_backup_never_opens_and_can_be_tried_again(void **state)
{
    (void)state;
    struct bulk *bulk = filled();
    bool struck[2] = {true, true}; /* a backup of the files, and one of the rows */
    for (uint32_t step = first_step(); struck[0] || struck[1]; step += STRIDE) {
        char copy[32];
        (void)snprintf(copy, sizeof copy, "/copy%u", step);
        bulk_crash(bulk);
        if (step % 2)
            bulk_open(bulk);
        disk_arm(bulk->disk, (struct disk_fault){CHANGES, "/copy*", .skip = step / 2});
        taurus_status status = back_up(bulk, copy);
        struck[step % 2] = disk_struck(bulk->disk);
        bulk_crash(bulk);
        if (!files_in(bulk, copy, "manifest")) {
            assert_status(status, TAURUS_IO);
            if (files_in(bulk, copy, "manifest.unfinished"))
                refuses(bulk, (dir_list){copy}, TAURUS_DAMAGED, "not finished");
            bulk_crash(bulk);
            assert_status(back_up(bulk, copy), TAURUS_OK);
        }
        assert_int_equal(files_in(bulk, copy, "copy.*") + files_in(bulk, copy, "*.unfinished"), 0);
        check_goes_on(bulk, copy, ROWS);
        bulk_set_dirs(bulk, (dir_list){"/db"});
    }
    bulk_free(bulk);
}

static void inode_numbers_may_change_at_any_time(void **state)
{
    (void)state;
    struct bulk *bulk = filled();
    bulk_crash(bulk);
    disk_unsettle_inodes(bulk->disk);
    bulk_open(bulk);
    usleep(60000); /* the next flush looks at the manifest and the owner files */
    assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, SMALL, ROWS, 1)), TAURUS_OK);
    bulk_close(bulk);
    check_goes_on(bulk, "/db", ROWS + 1);
    bulk_crash(bulk);
    disk_relocate(bulk->disk, "/db", "/half", RELOCATE_COPY);
    refuses(bulk, (dir_list){"/half"}, TAURUS_INVALID, "belongs to the copy");

    bulk_set_dirs(bulk, (dir_list){"/db"});
    bulk_open(bulk);
    disk_flip(bulk->disk, "/db/manifest", 20);
    assert_status(taurus_checkpoint(bulk->db), TAURUS_IO);
    assert_non_null(strstr(taurus_error(bulk->db), "removed or replaced"));
    bulk_free(bulk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_closed_database_moves_into_the_directories_named),
        cmocka_unit_test(a_power_cut_during_the_move_loses_nothing),
        cmocka_unit_test(a_move_takes_nothing_of_anothers_and_needs_all_of_its_own),
        cmocka_unit_test(a_database_that_is_being_made_takes_no_directory_for_another),
        cmocka_unit_test(a_copy_of_the_first_directory_takes_no_others),
        cmocka_unit_test(the_number_of_logs_changes_only_after_a_clean_close),
        cmocka_unit_test(a_backup_is_restored_onto_several_directories),
        cmocka_unit_test(an_interrupted_backup_never_opens_and_can_be_tried_again),
        cmocka_unit_test(inode_numbers_may_change_at_any_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
