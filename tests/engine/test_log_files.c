/* What the files of a database hold: logs that are cut or torn, and rows that have been deleted. */
#include "tests/engine/bulk.h"
#include "tests/engine/scene.h"

#define COMMITS 52
#define MOST_KEPT_BYTES MIB

/* As a key and as an argument, it has the same bytes. */
static const uint32_t SECRET = 0x5aa5a55a;

static struct bulk *with_one_log(void)
{
    if (!traits().logs)
        skip();
    struct bulk *bulk = bulk_new();
    bulk_set(bulk, "logs", traits().striped ? "2" : "1");
    bulk_set(bulk, "checkpoint-bytes", "off");
    bulk_open(bulk);
    return bulk;
}

static const char *first_file(void)
{
    return traits().striped ? "*/log-*.0" : "*/log-*";
}

/* Each takes a block of its own. Every eighth is too large for one sector, if it is logged as data. */
static void commit_many(struct bulk *bulk)
{
    for (uint32_t i = 0; i < COMMITS; i++)
        assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, WIDE, i * 100, i % 8 ? 1 : 20)),
                      TAURUS_OK);
}

static void check_cut(const char *file, uint64_t size, uint32_t *refusals)
{
    struct bulk *bulk = with_one_log();
    commit_many(bulk);
    bulk_crash(bulk);
    disk_truncate(bulk->disk, file, size);
    uint64_t before = disk_fingerprint(bulk->disk, NULL);
    taurus_status status = bulk_try_open(bulk);
    if (status == TAURUS_OK) {
        assert_int_equal(bulk_stat(bulk, "total_writes"), COMMITS);
    } else {
        assert_status(status, TAURUS_DAMAGED);
        assert_non_null(strstr(taurus_error(bulk->db), "log-00-"));
        assert_int_equal(disk_fingerprint(bulk->disk, NULL), before);
        bulk_set(bulk, "salvage", "on");
        bulk_open(bulk);
        assert_non_null(strstr(taurus_get(bulk->db, "notes"), "salvage gave up"));
        ++*refusals;
    }
    bulk_free(bulk);
}

static void a_log_that_is_cut_short_is_damage_unless_nothing_is_lost(void **state)
{
    (void)state;
    static const uint64_t SIZES[] = {SECTOR,           SECTOR + 1, 3 * SECTOR,
                                     3 * SECTOR + 100, 64 * KIB,   900 * KIB};
    uint32_t refusals = 0, files = traits().striped ? 2 : 1;
    for (uint32_t member = 0; member < files; member++)
        for (size_t i = 0; i < COUNT_OF(SIZES); i++)
            check_cut(member ? "*/log-*.1" : first_file(), SIZES[i], &refusals);
    assert_int_equal(refusals, files * (COUNT_OF(SIZES) - 1));
}

/* Spoils the log's only commit, and the few empty blocks that a scheme may have put after it. */
static void tear_the_tail(struct bulk *bulk)
{
    assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, SMALL, SECRET, 1)), TAURUS_OK);
    bulk_crash(bulk);
    for (uint64_t at = SECTOR; at < 8 * SECTOR; at += SECTOR)
        disk_flip(bulk->disk, first_file(), at);
}

static void a_torn_tail_is_kept_aside_until_a_whole_checkpoint(void **state)
{
    (void)state;
    struct bulk *bulk = with_one_log();
    tear_the_tail(bulk);
    bulk_set(bulk, "mode", "read-only");
    bulk_open(bulk);
    assert_int_equal(disk_count_files(bulk->disk, "*/torn-*"), 0);

    /* A crash at any step of the opening leaves the tail in the log or in its side file. */
    bulk_set(bulk, "mode", "open");
    for (uint32_t step = 0;; step += SWEEP_STRIDE) {
        bulk_crash(bulk);
        disk_arm(bulk->disk,
                 (struct disk_fault){DISK_ANY & ~(DISK_OPEN | DISK_READ), .skip = step});
        taurus_status status = bulk_try_open(bulk);
        assert_true(disk_holds(bulk->disk, NULL, &SECRET, sizeof SECRET));
        if (status == TAURUS_OK)
            break;
        assert_status(status, TAURUS_IO);
    }
    bulk_crash(bulk);
    bulk_open(bulk);
    assert_int_equal(bulk_rows(bulk, SMALL), 0);
    assert_int_equal(disk_count_files(bulk->disk, "*/torn-*"), 1);
    assert_true(disk_holds(bulk->disk, "*/torn-*", &SECRET, sizeof SECRET));
    assert_status(taurus_checkpoint(bulk->db), TAURUS_OK);
    assert_false(disk_holds(bulk->disk, NULL, &SECRET, sizeof SECRET));
    bulk_free(bulk);
}

static void a_side_file_is_bounded_and_gives_way_on_a_full_disk(void **state)
{
    (void)state;
    for (int is_full = 0; is_full < 2; is_full++) {
        struct bulk *bulk = with_one_log();
        tear_the_tail(bulk);
        disk_flip(bulk->disk, first_file(), is_full ? 8 * SECTOR : 2 * MOST_KEPT_BYTES);
        disk_leave_free(bulk->disk, is_full ? 0 : UINT64_MAX);
        bulk_open(bulk);
        const char *notes = taurus_get(bulk->db, "notes");
        assert_non_null(strstr(notes, is_full ? "no room to keep" : "/torn-00-"));
        assert_int_equal(disk_count_files(bulk->disk, "*/torn-*"), !is_full);
        if (!is_full)
            assert_int_equal(disk_truncate(bulk->disk, "*/torn-*", UINT64_MAX), MOST_KEPT_BYTES);
        bulk_free(bulk);
    }
}

static void after_a_whole_checkpoint_no_file_holds_a_deleted_row(void **state)
{
    (void)state;
    if (!traits().logs)
        skip();
    for (int closes = 0; closes < 2; closes++) {
        struct bulk *bulk = bulk_new();
        bulk_set(bulk, "dir", "/second");
        bulk_open(bulk);
        assert_status(bulk_call(bulk, 1, OP(BULK_INSERT, WIDE, SECRET, 100)), TAURUS_OK);
        bulk_close(bulk);
        bulk_open(bulk);
        assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, SMALL, 0, 10)), TAURUS_OK);
        assert_status(bulk_call(bulk, 1, OP(BULK_REWRITE, WIDE, SECRET, 1)), TAURUS_OK);
        assert_true(disk_holds(bulk->disk, NULL, &SECRET, sizeof SECRET));
        assert_status(bulk_submit(bulk, 0, OP(BULK_DELETE, WIDE, SECRET, 100)), TAURUS_OK);
        if (closes)
            bulk_close(bulk);
        else
            assert_status(taurus_checkpoint(bulk->db), TAURUS_OK);
        assert_false(disk_holds(bulk->disk, NULL, &SECRET, sizeof SECRET));
        bulk_crash(bulk);
        bulk_open(bulk);
        assert_int_equal(bulk_rows(bulk, SMALL) + bulk_rows(bulk, WIDE), 10);
        bulk_free(bulk);
    }
}

/* The deletes come a few at a time, so that no one close sees most of them. */
static void closes_keep_the_files_near_the_size_of_the_live_rows(void **state)
{
    (void)state;
    struct bulk *bulk = with_one_log();
    uint32_t rows = 2000, increments = 0;
    assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, WIDE, 0, rows)), TAURUS_OK);
    bulk_close(bulk);
    while (rows > 200) {
        bulk_open(bulk);
        rows -= 200;
        assert_status(bulk_call(bulk, 0, OP(BULK_DELETE, WIDE, rows, 200)), TAURUS_OK);
        bulk_close(bulk);
        assert_in_range(disk_used_bytes(bulk->disk), rows * 1000, rows * 1600 + 64 * KIB);
        increments += disk_count_files(bulk->disk, "*/checkpoint-*") > 1;
    }
    assert_in_range(increments, 3, 7);
    bulk_free(bulk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_log_that_is_cut_short_is_damage_unless_nothing_is_lost),
        cmocka_unit_test(a_torn_tail_is_kept_aside_until_a_whole_checkpoint),
        cmocka_unit_test(a_side_file_is_bounded_and_gives_way_on_a_full_disk),
        cmocka_unit_test(after_a_whole_checkpoint_no_file_holds_a_deleted_row),
        cmocka_unit_test(closes_keep_the_files_near_the_size_of_the_live_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
