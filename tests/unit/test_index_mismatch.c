/* A log with valid checksums can still hold an index entry without its row. That must not hang. */
#include "storage/store.h"
#include "system/testing.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"

enum { TABLE, INDEX };

static const uint64_t KEY = 1;

static bool go_on(void *context, const void *key, const void *row)
{
    (void)context, (void)key, (void)row;
    return true;
}

/* With arguments it inserts them, and without it scans the index. */
static taurus_status run(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return size ? taurus_insert(txn, TABLE, &KEY, args)
                : taurus_scan(txn, INDEX, NULL, NULL, 0, 0, go_on, context);
}

static void remove_the_row_alone(taurus_db *db)
{
    struct store_thread *thread = store_attach(db_store(db));
    struct table *table = db_store(db)->tables[TABLE];
    struct guard_note absent;
    store_enter(thread);
    struct row *row = table_find(table, &KEY, &absent);
    assert_true(row_try_lock(row, row_word(row)));
    table_remove(table, row, false, thread);
    store_leave(thread);
    store_detach(thread);
}

static void the_request_fails(void **state)
{
    (void)state;
    static const taurus_column column = {.name = "colour", .size = 8};
    taurus_table_def table = {"things", 8, 8, .columns = &column, .column_count = 1};
    struct disk *disk = disk_new(1);
    taurus_db *db = taurus_new();
    taurus_worker *worker;
    uint32_t handle;
    db_use_file_system(db, disk_fs(disk));
    taurus_set(db, "dir", "/db");
    taurus_set(db, "backoff-ns", "0");
    taurus_define_table(db, &table, &handle);
    taurus_define_index(db, "by_colour", TABLE, &column.name, 1, &handle);
    taurus_define_procedure(db, &(taurus_procedure_def){"run", .run = run}, &handle);
    assert_int_equal(taurus_open(db), TAURUS_OK);
    assert_int_equal(taurus_worker_open(db, NULL, NULL, &worker), TAURUS_OK);
    assert_int_equal(taurus_call(worker, handle, "magenta", 8, NULL, 0), TAURUS_OK);

    remove_the_row_alone(db);
    assert_int_equal(taurus_call(worker, handle, NULL, 0, NULL, 0), TAURUS_DAMAGED);
    assert_non_null(strstr(taurus_worker_error(worker), "index does not match its table"));
    taurus_free(db);
    disk_free(disk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_request_fails)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
