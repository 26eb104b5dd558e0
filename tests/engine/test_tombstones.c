/* What a transaction sees of its own insert, when the key's tombstone is collected meanwhile. */
#include "system/taurus.h"
#include "system/testing.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"

#define CHURN 20 /* deletes enough to fill a chunk of versions */

struct scene {
    taurus_table table, other;
    taurus_procedure flip, insert_and_undo;
    taurus_worker *collector;
    bool churned;
};

/* Inserts a key and deletes it, which under multi-versioning leaves a tombstone. */
static taurus_status flip(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size;
    const struct scene *scene = context;
    taurus_table table = *(const uint8_t *)args ? scene->other : scene->table;
    taurus_status status = taurus_insert(txn, table, args, "r");
    return status == TAURUS_OK ? taurus_delete(txn, table, args) : status;
}

static taurus_status insert_and_undo(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size;
    struct scene *scene = context;
    taurus_status status = taurus_insert(txn, scene->table, args, "r");
    if (status != TAURUS_OK)
        return status;
    for (uint8_t key = 1; !scene->churned && key <= CHURN; key++)
        assert_int_equal(taurus_call(scene->collector, scene->flip, &key, 1, NULL, 0), TAURUS_OK);
    scene->churned = true;
    status = taurus_read(txn, scene->table, args, NULL);
    return status == TAURUS_OK ? TAURUS_ROLLBACK : status;
}

/* The tombstone can go only if nothing younger than the transaction shares its chunk. */
static void play(uint8_t deletes_before)
{
    struct scene scene = {0};
    struct disk *disk = disk_new(1);
    taurus_db *db = taurus_new();
    db_use_file_system(db, disk_fs(disk));
    taurus_set(db, "dir", "/db");
    taurus_set(db, "log-buffer", "16K");
    taurus_table_def table = {.name = "table", .key_size = 1, .row_size = 1};
    taurus_define_table(db, &table, &scene.table);
    table.name = "other";
    taurus_define_table(db, &table, &scene.other);
    taurus_procedure_def procedure = {
        .name = "flip", .run = flip, .context = &scene, .flags = TAURUS_DETERMINISTIC};
    taurus_define_procedure(db, &procedure, &scene.flip);
    procedure = (taurus_procedure_def){
        .name = "undo", .run = insert_and_undo, .context = &scene, .flags = TAURUS_DETERMINISTIC};
    taurus_define_procedure(db, &procedure, &scene.insert_and_undo);
    assert_int_equal(taurus_open(db), TAURUS_OK);

    taurus_worker *worker;
    uint8_t key = deletes_before;
    assert_int_equal(taurus_worker_open(db, NULL, NULL, &worker), TAURUS_OK);
    assert_int_equal(taurus_worker_open(db, NULL, NULL, &scene.collector), TAURUS_OK);
    for (; key > 0; key--)
        assert_int_equal(taurus_call(scene.collector, scene.flip, &key, 1, NULL, 0), TAURUS_OK);
    assert_int_equal(taurus_call(scene.collector, scene.flip, &key, 1, NULL, 0), TAURUS_OK);
    assert_int_equal(taurus_call(worker, scene.insert_and_undo, &key, 1, NULL, 0), TAURUS_ROLLBACK);
    taurus_free(db);
    disk_free(disk);
}

static void a_transaction_that_rolls_back_sees_its_own_insert(void **state)
{
    (void)state;
    for (uint8_t deletes_before = 0; deletes_before < CHURN; deletes_before++)
        play(deletes_before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_transaction_that_rolls_back_sees_its_own_insert),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
