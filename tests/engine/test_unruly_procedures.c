/* Procedures that do not replay as they ran. Recovery must say so, and neither hang nor abort. */
#include "platform/wait.h"
#include "system/testing.h"
#include "tests/engine/scene.h"

struct stubborn {
    uint32_t runs, refusals; /* it refuses in its first `refusals` runs */
};

static taurus_status refuse_then_insert(taurus_txn *txn, const void *args, size_t size,
                                        void *context)
{
    (void)size;
    struct stubborn *stubborn = context;
    taurus_status status = taurus_insert(txn, 0, args, "r");
    return stubborn->runs++ < stubborn->refusals ? TAURUS_CONFLICT : status;
}

/* Its table has handle 0, and so has its procedure. */
static taurus_db *define(struct disk *disk, const char *name, taurus_procedure_fn *body,
                         void *context)
{
    taurus_db *db = taurus_new();
    db_use_file_system(db, disk_fs(disk));
    taurus_set(db, "dir", "/db");
    taurus_set(db, "checkpoint-on-close", "off");
    taurus_table_def table = {.name = "table", .key_size = 1, .row_size = 1};
    taurus_procedure_def def = {
        .name = name, .run = body, .context = context, .flags = TAURUS_DETERMINISTIC};
    assert_int_equal(taurus_define_table(db, &table, &(taurus_table){0}), TAURUS_OK);
    assert_int_equal(taurus_define_procedure(db, &def, &(taurus_procedure){0}), TAURUS_OK);
    return db;
}

static void open_and_call(taurus_db *db)
{
    taurus_worker *worker;
    assert_int_equal(taurus_open(db), TAURUS_OK);
    assert_int_equal(taurus_worker_open(db, NULL, NULL, &worker), TAURUS_OK);
    assert_int_equal(taurus_call(worker, 0, "k", 1, NULL, 0), TAURUS_OK);
}

static void a_conflict_is_retried_while_running_and_refused_at_once_in_replay(void **state)
{
    (void)state;
    struct stubborn stubborn = {.refusals = 3};
    struct disk *disk = disk_new(1);
    taurus_db *db = define(disk, "stubborn", refuse_then_insert, &stubborn);
    open_and_call(db);
    assert_int_equal(stubborn.runs, 4);
    taurus_free(db);

    stubborn = (struct stubborn){.refusals = UINT32_MAX};
    db = define(disk, "stubborn", refuse_then_insert, &stubborn);
    assert_int_equal(taurus_open(db), TAURUS_DAMAGED);
    assert_non_null(strstr(taurus_error(db), "'stubborn' does not replay"));
    assert_int_equal(stubborn.runs, 1);
    taurus_free(db);
    disk_free(disk);
}

/* Inserts or deletes the rows that its context names, as pairs of a key and a value or '-'. */
static taurus_status write_as_told(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)args, (void)size;
    taurus_status status = TAURUS_OK;
    for (const char *pair = context; *pair && status == TAURUS_OK; pair += 2)
        status =
            pair[1] == '-' ? taurus_delete(txn, 0, pair) : taurus_insert(txn, 0, pair, pair + 1);
    return status;
}

static taurus_status reopen_edited(struct disk *disk, const char *writes, const char *checksums)
{
    taurus_db *db = define(disk, "edited", write_as_told, (void *)writes);
    taurus_set(db, "mode", "read-only");
    taurus_set(db, "write-checksums", checksums);
    taurus_status status = taurus_open(db);
    if (status != TAURUS_OK) {
        const char *advice = taurus_error(db) + taurus_error_cause(db);
        assert_non_null(strstr(taurus_error(db), "'edited' does not replay"));
        assert_true(strstr(advice, "old function") && strstr(advice, "salvage") &&
                    strstr(advice, "write-checksums"));
    }
    taurus_free(db);
    return status;
}

static void a_procedure_that_now_writes_something_else_is_refused(void **state)
{
    (void)state;
    struct disk *disk = disk_new(1);
    taurus_db *db = define(disk, "edited", write_as_told, "a1b2");
    open_and_call(db);
    taurus_free(db);
    assert_int_equal(reopen_edited(disk, "b2a1", "on"), TAURUS_OK);
    const char *const edits[] = {"a1b3", "a1c2", "a2b1", "a1", "a1b2c3", "a1b2b-"};
    for (uint32_t i = 0; i < COUNT_OF(edits); i++) {
        assert_int_equal(reopen_edited(disk, edits[i], "on"), TAURUS_DAMAGED);
        assert_int_equal(reopen_edited(disk, edits[i], "off"), TAURUS_OK);
    }
    disk_free(disk);
}

/* In replay it fails while another thread, which has seen no failure, is about to claim a run. */
static taurus_status fail_in_company(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size;
    _Atomic uint32_t *runs = context;
    if (++*runs == 1)
        return taurus_insert(txn, 0, args, "r");
    uint32_t trap = pause_trap((struct trap){"replay.claiming", .action = pause_doze});
    for (int tries = 0; !pause_sprung(trap) && tries < 200; tries++)
        wait_for_ns(NS_PER_MS); /* some variants replay on one thread */
    return TAURUS_CONFLICT;
}

static void a_record_that_failed_is_not_replayed_again(void **state)
{
    (void)state;
    _Atomic uint32_t runs = 0;
    struct disk *disk = disk_new(1);
    taurus_db *db = define(disk, "failing", fail_in_company, &runs);
    open_and_call(db);
    taurus_free(db);

    db = define(disk, "failing", fail_in_company, &runs);
    taurus_set(db, "threads", "2");
    taurus_set(db, "replay", "parallel");
    assert_int_equal(taurus_open(db), TAURUS_DAMAGED);
    pause_reset();
    assert_int_equal(runs, 2);
    taurus_free(db);
    disk_free(disk);
}

struct fickle {
    bool replaying;
    _Atomic uint32_t arrived;
};

/* "+k" inserts k and "-k" deletes it. In replay every delete is of "a", and waits for another. */
static taurus_status insert_or_delete(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size;
    struct fickle *fickle = context;
    const char *request = args;
    if (request[0] == '+')
        return taurus_insert(txn, 0, request + 1, "r");
    taurus_status status = taurus_delete(txn, 0, fickle->replaying ? "a" : request + 1);
    fickle->arrived += fickle->replaying;
    for (int tries = 0; fickle->arrived == 1 && tries < 200; tries++)
        wait_for_ns(NS_PER_MS); /* some variants replay one record at a time */
    return status;
}

static void two_replay_threads_that_delete_one_row_are_refused(void **state)
{
    (void)state;
    struct fickle fickle = {0};
    struct disk *disk = disk_new(1);
    taurus_db *db = define(disk, "fickle", insert_or_delete, &fickle);
    taurus_set(db, "logs", "2");
    taurus_set(db, "rho", "off"); /* an anchor would order the deletes */
    assert_int_equal(taurus_open(db), TAURUS_OK);
    taurus_worker *workers[2];
    for (int i = 0; i < 2; i++)
        assert_int_equal(taurus_worker_open(db, NULL, NULL, &workers[i]), TAURUS_OK);
    const char *requests[] = {"+a", "+b", "-a", "-b"};
    for (int i = 0; i < 4; i++)
        assert_int_equal(taurus_call(workers[i % 2], 0, requests[i], 2, NULL, 0), TAURUS_OK);
    taurus_free(db);

    fickle.replaying = true;
    db = define(disk, "fickle", insert_or_delete, &fickle);
    taurus_set(db, "threads", "2");
    taurus_set(db, "replay", "parallel");
    assert_int_equal(taurus_open(db), TAURUS_DAMAGED);
    assert_non_null(strstr(taurus_error(db), "'fickle' does not replay"));
    taurus_free(db);
    disk_free(disk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_conflict_is_retried_while_running_and_refused_at_once_in_replay),
        cmocka_unit_test(a_procedure_that_now_writes_something_else_is_refused),
        cmocka_unit_test(a_record_that_failed_is_not_replayed_again),
        cmocka_unit_test(two_replay_threads_that_delete_one_row_are_refused),
    };
    return scene_run_tests(tests, COUNT_OF(tests), traits().logs_commands);
}
