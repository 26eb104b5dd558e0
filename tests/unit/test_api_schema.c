/* A database that describes itself: changes to its definitions, increments, and backups. */
#include "logging/format/manifest.h"
#include "storage/store.h"
#include "system/testing.h"
#include "tests/support/disk.h"
#include "tests/unit/api_fixture.h"

#define ROWS 3000

struct user {
    int32_t age, score;
};

struct later_user {
    int32_t age, score;
    taurus_value motto;
};

static const taurus_column AGE = TAURUS_COLUMN(struct user, age, TAURUS_INT);
static const taurus_column SCORE = TAURUS_COLUMN(struct user, score, TAURUS_INT);
static const taurus_column MOTTO = TAURUS_COLUMN(struct later_user, motto, TAURUS_STRING);

static struct disk *disk;
static taurus_db *db;

static taurus_db *new_handle(const char *dir)
{
    taurus_free(db);
    db = bare_handle(dir);
    db_use_file_system(db, disk_fs(disk));
    assert_ok(taurus_set(db, "memory-limit", "256M"));
    return db;
}

#define define_users(row_size, ...)                                                                \
    assert_ok(taurus_define_table(                                                                 \
        db,                                                                                        \
        &(taurus_table_def){"users", 4, row_size, .columns = (taurus_column[]){__VA_ARGS__},       \
                            sizeof((taurus_column[]){__VA_ARGS__}) / sizeof(taurus_column)},       \
        NULL))

static void add_index(const char *name, const char *column, bool unique)
{
    taurus_index_def def = {name, 0, &(taurus_index_column){column, false}, 1, .unique = unique};
    assert_ok(taurus_add_index(db, &def, NULL));
}

static void first_version(void)
{
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE);
    add_index("by_age", "age", false);
}

/* Puts the users in [from, to), or with a negative score deletes them. */
static void write_users(int32_t from, int32_t to, int32_t score)
{
    taurus_worker *worker;
    taurus_txn *txn;
    assert_ok(taurus_worker_open(db, NULL, NULL, &worker));
    assert_ok(taurus_begin(worker, &txn));
    for (int32_t id = from; id < to; id++)
        assert_ok(score < 0 ? taurus_delete(txn, 0, &id)
                            : taurus_put(txn, 0, &id, &(struct user){id % 90, id + score}));
    assert_ok(taurus_commit(txn));
    assert_ok(taurus_worker_close(worker));
}

static uint64_t digest(void)
{
    uint64_t value;
    assert_ok(taurus_digest(db, &value));
    return value;
}

static int set_up(void **state)
{
    (void)state;
    disk = disk_new(1);
    first_version();
    assert_ok(taurus_open(db));
    write_users(0, ROWS, 0);
    assert_ok(taurus_close(db));
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    taurus_free(db);
    db = NULL;
    disk_free(disk);
    return 0;
}

static void expect_refusal(taurus_status status, const char *words)
{
    uint64_t before = disk_fingerprint(disk, NULL);
    assert_db_error(db, taurus_open(db), status, words);
    assert_int_equal(disk_fingerprint(disk, NULL), before);
}

static void a_duplicate_keeps_a_unique_index_out(void **state)
{
    (void)state;
    first_version();
    add_index("one_of_each_age", "age", true);
    expect_refusal(TAURUS_DUPLICATE, "index 'one_of_each_age' cannot be unique");
    first_version();
    add_index("one_of_each_score", "score", true);
    assert_ok(taurus_open(db));
}

static void changes_must_be_declared(void **state)
{
    (void)state;
    taurus_column points = SCORE, unsigned_score = SCORE, half = {"half", TAURUS_INT, .size = 2};
    points.name = "points";
    unsigned_score.type = TAURUS_UINT;
    new_handle("/db");
    define_users(sizeof(struct later_user), AGE, SCORE, MOTTO);
    expect_refusal(TAURUS_INVALID, "new column 'motto'");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, points);
    expect_refusal(TAURUS_INVALID, "column 'score'");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, unsigned_score);
    expect_refusal(TAURUS_INVALID, "column 'score'");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE, half);
    assert_ok(taurus_add_column(db, 0, "half", NULL));
    expect_refusal(TAURUS_INVALID, "overlapping new column 'half'");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE);
    assert_ok(taurus_add_column(db, 0, "motto", NULL));
    expect_refusal(TAURUS_INVALID, "no column 'motto' to add");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE);
    assert_db_error(db, taurus_drop(db, "users", NULL), TAURUS_INVALID, "already defined");
    expect_refusal(TAURUS_INVALID, "'by_age' that is not defined");
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE);
    add_index("by_age", "age", true);
    expect_refusal(TAURUS_INVALID, "index 'by_age' has changed");
}

static bool check_later_user(void *context, const void *key, const void *row)
{
    const struct later_user *user = row;
    (void)context;
    assert_int_equal(user->score, *(const int32_t *)key);
    assert_int_equal(user->motto.size, 5);
    assert_memory_equal(user->motto.data, "hello", 5);
    return true;
}

static void declared_changes_are_made_once(void **state)
{
    (void)state;
    taurus_column years = AGE;
    taurus_value hello = taurus_text("hello");
    years.name = "years";
    for (int opening = 0; opening < 2; opening++) {
        new_handle("/db");
        define_users(sizeof(struct later_user), MOTTO, years, SCORE);
        add_index("by_motto", "motto", false);
        assert_ok(taurus_add_column(db, 0, "motto", &hello));
        assert_ok(taurus_rename_column(db, 0, "age", "years"));
        assert_ok(taurus_drop(db, "by_age", NULL));
        assert_ok(taurus_open(db));
        assert_int_equal(stat_of(db, "checkpoints"), opening == 0);
        assert_int_equal(rows_in(db, 0), ROWS);
        assert_ok(taurus_each_row(db, 0, check_later_user, NULL));
    }
    new_handle("/db");
    assert_ok(taurus_define_stored(db));
    assert_int_equal(taurus_table_count(db), 2);
    assert_string_equal(taurus_table_info(db, 0)->columns[1].name, "years");
    assert_string_equal(taurus_index_info(db, 1)->columns[0].name, "motto");
    assert_ok(taurus_open(db));
    assert_ok(taurus_each_row(db, 0, check_later_user, NULL));
}

static void several_threads_add_a_column_to_a_large_table(void **state)
{
    (void)state;
    const int32_t rows = 50000;
    taurus_value hello = taurus_text("hello");
    for (int ordered = 0; ordered < 2; ordered++) {
        taurus_table_def users = {"users",
                                  4,
                                  sizeof(struct user),
                                  ordered,
                                  .columns = (taurus_column[]){AGE, SCORE, MOTTO},
                                  2};
        const char *dir = ordered ? "/ordered" : "/hashed";
        assert_ok(taurus_define_table(new_handle(dir), &users, NULL));
        assert_ok(taurus_open(db));
        write_users(0, rows, 0);

        users.row_size = sizeof(struct later_user);
        users.column_count = 3;
        assert_ok(taurus_define_table(new_handle(dir), &users, NULL));
        assert_ok(taurus_add_column(db, 0, "motto", &hello));
        assert_ok(taurus_set(db, "threads", "4"));
        assert_ok(taurus_open(db));
        assert_int_equal(rows_in(db, 0), rows);
        assert_ok(taurus_each_row(db, 0, check_later_user, NULL));
        write_users(0, rows, -1); /* so every key leads to its new row */
        assert_int_equal(rows_in(db, 0), 0);
    }
}

static void a_dropped_table_takes_its_index_and_its_memory(void **state)
{
    (void)state;
    taurus_table users;
    new_handle("/db");
    assert_ok(taurus_drop(db, "users", &users));
    assert_ok(taurus_open(db));
    assert_int_equal(stat_of(db, "memory_bytes"), 0);
    assert_db_error(db, taurus_each_row(db, users, NULL, NULL), TAURUS_INVALID, "dropped");
    assert_ok(taurus_open(new_handle("/db")));
}

/* Release 0 adds by_score and pets, release 1 drops by_age, and release 2 adds an index on pets. */
static void open_release_with_pets(int release)
{
    new_handle("/db");
    define_users(sizeof(struct user), AGE, SCORE);
    if (release == 0)
        add_index("by_age", "age", false);
    else
        assert_ok(taurus_drop(db, "by_age", NULL));
    add_index("by_score", "score", true);
    taurus_table_def pets = {"pets", 4, sizeof(struct user), .columns = &AGE, 1};
    taurus_index_def pets_by_age = {"pets_by_age", 3, &(taurus_index_column){"age", false},
                                    .column_count = 1};
    assert_ok(taurus_define_table(db, &pets, NULL));
    if (release == 2)
        assert_ok(taurus_add_index(db, &pets_by_age, NULL));
    assert_ok(taurus_open(db));
}

static void an_id_lasts_and_a_dropped_one_is_given_again(void **state)
{
    (void)state;
    for (int release = 0; release < 3; release++) {
        open_release_with_pets(release);
        assert_string_equal(db_store(db)->tables[3]->shape.name, "pets");
        assert_int_equal(store_id_is_free(db_store(db), 1), release == 1);
        write_users(0, 10, ROWS * (release + 1));
    }
    assert_string_equal(db_store(db)->indexes[1]->shape.name, "pets_by_age");
    taurus_worker *worker;
    taurus_txn *txn;
    assert_ok(taurus_worker_open(db, NULL, NULL, &worker));
    assert_ok(taurus_begin(worker, &txn));
    assert_ok(taurus_put(txn, 3, "rex", &(struct user){7, 0}));
    assert_ok(taurus_commit(txn));
    assert_ok(taurus_worker_close(worker));
    uint64_t expected = digest();

    disk_cut(disk);
    new_handle("/db");
    disk_restart(disk, CRASH_POWER_BARE);
    assert_ok(taurus_define_stored(db));
    assert_string_equal(taurus_table_info(db, 2)->name, "pets");
    assert_int_equal(taurus_index_info(db, 3)->table, 2);
    assert_ok(taurus_open(db));
    assert_int_equal(stat_of(db, "replayed"), 2);
    assert_int_equal(digest(), expected);
    assert_string_equal(db_store(db)->tables[3]->shape.name, "pets");
}

static void a_close_writes_only_what_has_changed(void **state)
{
    (void)state;
    uint64_t expected = digest();
    for (int32_t round = 0; round < MAX_INCREMENTS + 3; round++) {
        first_version();
        assert_ok(taurus_open(db));
        assert_int_equal(stat_of(db, "replayed"), 0);
        assert_int_equal(digest(), expected);
        write_users(round, round + 1, -1);
        write_users(round / 2, round / 2 + 1, round + 1); /* and some come back */
        expected = digest();
        assert_ok(taurus_close(db));
        assert_in_range(stat_of(db, "checkpoint_bytes"), 1, round == MAX_INCREMENTS ? 400 : 20);
        assert_int_equal(disk_count_files(disk, "*/checkpoint-*"), 2 + round % MAX_INCREMENTS);
    }
}

static void a_large_change_gets_a_whole_checkpoint(void **state)
{
    (void)state;
    first_version();
    assert_ok(taurus_open(db));
    write_users(0, ROWS, 1);
    assert_ok(taurus_close(db));
    assert_int_equal(disk_count_files(disk, "*/checkpoint-*"), 1);
}

static void a_backup_overwrites_nothing_and_may_fail(void **state)
{
    (void)state;
    first_version();
    assert_ok(taurus_open(db));
    assert_db_error(db, taurus_backup(db, "/db"), TAURUS_EXISTS, "already holds");
    assert_db_error(db, taurus_backup(db, NULL), TAURUS_INVALID, "name");
    disk_leave_free(disk, 3 * SECTOR);
    assert_db_error(db, taurus_backup(db, "/copy"), TAURUS_IO, "/copy");
    assert_int_equal(disk_count_files(disk, "/copy/*"), 0);
    disk_leave_free(disk, UINT64_MAX);
    write_users(0, 1, 5);
    assert_ok(taurus_backup(db, "/copy"));
    assert_db_error(db, taurus_backup(db, "/copy"), TAURUS_EXISTS, "already holds");
    uint64_t expected = digest();

    /* Its snapshot must not hide that change from the close. */
    assert_ok(taurus_close(db));
    for (int i = 0; i < 2; i++) {
        assert_ok(taurus_define_stored(new_handle(i ? "/db" : "/copy")));
        assert_ok(taurus_open(db));
        assert_int_equal(digest(), expected);
    }
}

/* The files are a checkpoint, an increment and logs. */
static void a_cut_leaves_a_whole_copy_of_the_files_or_none(void **state)
{
    (void)state;
    for (int32_t round = 0; round < 2; round++) {
        first_version();
        assert_ok(taurus_set(db, "checkpoint-on-close", round ? "off" : "on"));
        assert_ok(taurus_open(db));
        write_users(round, round + 1, 7);
    }
    uint64_t expected = digest();
    taurus_status copied = TAURUS_IO;
    for (uint32_t step = 0; copied != TAURUS_OK; step++) {
        char copy[32];
        (void)snprintf(copy, sizeof copy, "/copy-%u", step);
        new_handle("/db");
        disk_arm(disk, (struct disk_fault){DISK_ANY, "/copy*", .skip = step});
        copied = taurus_backup(db, copy);
        assert_true(copied == TAURUS_OK || copied == TAURUS_IO);
        disk_restart(disk, CRASH_POWER_BARE);
        if (taurus_define_stored(new_handle(copy)) != TAURUS_OK && copied != TAURUS_OK)
            continue;
        assert_ok(taurus_open(db));
        assert_int_equal(digest(), expected);
    }
}

static void the_last_checkpoint_opens_only_for_reading(void **state)
{
    (void)state;
    first_version();
    assert_ok(taurus_set(db, "checkpoint-on-close", "off"));
    assert_ok(taurus_open(db));
    write_users(0, 10, -1);
    for (int read_only = 0; read_only < 2; read_only++) {
        first_version();
        assert_ok(taurus_set(db, "last-checkpoint", "on"));
        if (!read_only)
            expect_refusal(TAURUS_INVALID, "read-only");
    }
    assert_ok(taurus_set(db, "mode", "read-only"));
    assert_ok(taurus_open(db));
    assert_int_equal(rows_in(db, 0), ROWS);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_duplicate_keeps_a_unique_index_out),
        TEST(changes_must_be_declared),
        TEST(declared_changes_are_made_once),
        TEST(several_threads_add_a_column_to_a_large_table),
        TEST(a_dropped_table_takes_its_index_and_its_memory),
        TEST(an_id_lasts_and_a_dropped_one_is_given_again),
        TEST(a_close_writes_only_what_has_changed),
        TEST(a_large_change_gets_a_whole_checkpoint),
        TEST(a_backup_overwrites_nothing_and_may_fail),
        TEST(a_cut_leaves_a_whole_copy_of_the_files_or_none),
        TEST(the_last_checkpoint_opens_only_for_reading),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
