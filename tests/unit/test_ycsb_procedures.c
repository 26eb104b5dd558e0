/* YCSB's procedures and its check, on a small database. */
#include "benchmarks/driver.h"
#include "benchmarks/ycsb/core.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <stdlib.h>

#define ROW_SIZE 1000

static const struct setting PAPER[] = {{"rows", "4", "--rows", false}};
static const struct setting CORE[] = {{"recordcount", "4", "-p", true},
                                      {"insertorder", "ordered", "-p", true},
                                      {"scanproportion", "1", "-p", true}};

static const struct setting VERIFIED[] = {{"recordcount", "4", "-p", true},
                                          {"insertorder", "ordered", "-p", true},
                                          {"dataintegrity", "true", "-p", true},
                                          {"updateproportion", "0", "-p", true},
                                          {"requestdistribution", "sequential", "-p", true}};

struct rig {
    void *dir;
    taurus_db *db;
    struct workload *workload;
    taurus_procedure tamper;
};

/* Flips bits of one byte, or with no bits deletes the row. */
struct tampering {
    uint32_t row, offset, bits;
};

static taurus_status tamper(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)context;
    struct tampering change;
    memcpy(&change, args, size);
    uint8_t key[YCSB_KEY_SIZE];
    taurus_put_key(key, sizeof key, change.row);
    if (change.bits == 0)
        return taurus_delete(txn, 0, key);
    void *byte;
    taurus_status status = taurus_update(txn, 0, key, change.offset, 1, &byte, NULL);
    if (status == TAURUS_OK)
        *(uint8_t *)byte ^= (uint8_t)change.bits;
    return status;
}

static void open_rig(struct rig *rig, const struct setting *items, size_t count)
{
    struct failure failure;
    assert_int_equal(scratch_set_up(&rig->dir), 0);
    rig->db = taurus_new();
    assert_int_equal(taurus_set(rig->db, "dir", rig->dir), TAURUS_OK);
    assert_int_equal(taurus_set(rig->db, "checkpoint-on-close", "off"), TAURUS_OK);
    assert_int_equal(workload_new("ycsb", &(struct settings){.items = items, .count = count},
                                  &rig->workload, &failure),
                     STATUS_OK);
    assert_int_equal(rig->workload->define(rig->workload, rig->db, &failure), STATUS_OK);
    taurus_procedure_def def = {.name = "tamper", .run = tamper, .flags = TAURUS_DETERMINISTIC};
    assert_int_equal(taurus_define_procedure(rig->db, &def, &rig->tamper), TAURUS_OK);
    assert_int_equal(taurus_open(rig->db), TAURUS_OK);
    assert_int_equal(rig->workload->load(rig->workload, rig->db, &failure), STATUS_OK);
}

static void close_rig(struct rig *rig)
{
    taurus_free(rig->db);
    rig->workload->destroy(rig->workload);
    assert_int_equal(scratch_tear_down(&rig->dir), 0);
}

static taurus_status call(struct rig *rig, taurus_procedure procedure, const void *args,
                          size_t size)
{
    taurus_worker *worker;
    assert_int_equal(taurus_worker_open(rig->db, NULL, NULL, &worker), TAURUS_OK);
    taurus_status status = taurus_call(worker, procedure, args, size, NULL, 0);
    assert_int_equal(taurus_worker_close(worker), TAURUS_OK);
    return status;
}

static bool copy_row_1(void *row_1, const void *key, const void *row)
{
    if (taurus_get_key(key, YCSB_KEY_SIZE) == 1)
        memcpy(row_1, row, ROW_SIZE);
    return true;
}

/* After the tampering, reads row 0 and replaces field 2 of row 1. Gives that field's start. */
static uint64_t written_by(taurus_procedure procedure, struct tampering change, uint8_t value)
{
    struct rig rig;
    uint8_t row[ROW_SIZE];
    const uint8_t args[] = {value, 0, 0, 0, 0, 0, 3, 1, 0, 0};
    open_rig(&rig, PAPER, COUNT_OF(PAPER));
    assert_int_equal(call(&rig, rig.tamper, &change, sizeof change), TAURUS_OK);
    assert_int_equal(call(&rig, procedure, args, sizeof args), TAURUS_OK);
    assert_int_equal(taurus_each_row(rig.db, 0, copy_row_1, row), TAURUS_OK);
    close_rig(&rig);
    return taurus_get_key(row + 200, 8);
}

static uint64_t written_after(struct tampering change, uint8_t value)
{
    return written_by(0, change, value);
}

static void a_blind_write_depends_on_reads_but_not_on_the_old_row(void **state)
{
    (void)state;
    const taurus_procedure blind = 1;
    uint64_t usual = written_by(blind, (struct tampering){3, 0, 1}, 7);
    assert_int_equal(usual, 0x424a624869564353); /* old logs need this */
    assert_int_equal(written_by(blind, (struct tampering){1, 200, 1}, 7), usual);
    assert_int_not_equal(written_by(blind, (struct tampering){0, 999, 1}, 7), usual);
    assert_int_not_equal(written_by(blind, (struct tampering){3, 0, 1}, 8), usual);
}

static void a_write_depends_on_all_that_was_read(void **state)
{
    (void)state;
    static const struct tampering unrelated = {3, 0, 1};
    static const struct tampering related[] = {{0, 0, 1}, {0, 999, 1}, {1, 200, 1}, {1, 299, 1}};
    uint64_t usual = written_after(unrelated, 7);
    assert_int_equal(usual, 0x5d5f5f4d5e6c4c4c); /* old logs need this, on every machine */
    assert_int_equal(written_after((struct tampering){1, 300, 1}, 7), usual);
    assert_int_not_equal(written_after(unrelated, 8), usual);
    for (size_t i = 0; i < COUNT_OF(related); i++)
        assert_int_not_equal(written_after(related[i], 7), usual);
}

static void the_papers_procedure_refuses_bad_arguments(void **state)
{
    (void)state;
    struct rig rig;
    uint64_t before, after;
    const uint8_t args[] = {0, 0, 10, 3, 0, 0, 11, 3, 0, 0}, absent[] = {0, 0, 1, 4, 0, 0};
    open_rig(&rig, PAPER, COUNT_OF(PAPER));
    assert_int_equal(taurus_digest(rig.db, &before), TAURUS_OK);
    for (size_t size = 0; size <= sizeof args; size++)
        if (size != 6)
            assert_int_equal(call(&rig, 0, args, size), TAURUS_INVALID);
    assert_int_equal(call(&rig, 0, absent, sizeof absent), TAURUS_NOT_FOUND);
    assert_int_equal(call(&rig, 1, absent, sizeof absent), TAURUS_NOT_FOUND);
    assert_int_equal(taurus_digest(rig.db, &after), TAURUS_OK);
    assert_int_equal(after, before);
    assert_int_equal(call(&rig, 0, args, 6), TAURUS_OK);
    close_rig(&rig);
}

static void core_procedures_refuse_bad_arguments(void **state)
{
    (void)state;
    struct rig rig;
    const struct core_args good = {.value = 1};
    const struct core_args bad[] = {{.read_field = 11, .value = 1},
                                    {.write_field = 11, .value = 1}};
    open_rig(&rig, CORE, COUNT_OF(CORE));
    for (taurus_procedure operation = 0; operation < CORE_OPERATIONS; operation++) {
        assert_int_equal(call(&rig, operation, &good, sizeof good),
                         operation == CORE_INSERT ? TAURUS_DUPLICATE : TAURUS_OK);
        assert_int_equal(call(&rig, operation, &good, sizeof good - 1), TAURUS_INVALID);
        for (size_t i = 0; i < COUNT_OF(bad); i++)
            assert_int_equal(call(&rig, operation, &bad[i], sizeof bad[i]), TAURUS_INVALID);
    }
    assert_int_equal(call(&rig, CORE_SCAN, &(struct core_args){0}, sizeof good), TAURUS_INVALID);
    close_rig(&rig);
}

static void assert_check_finds(struct tampering change, const char *message)
{
    struct rig rig;
    struct failure failure;
    open_rig(&rig, PAPER, COUNT_OF(PAPER));
    assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_OK);
    assert_int_equal(call(&rig, rig.tamper, &change, sizeof change), TAURUS_OK);
    assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_ROLLBACK);
    assert_non_null(strstr(failure.message, message));
    close_rig(&rig);
}

static void the_check_finds_lost_and_spoiled_rows(void **state)
{
    (void)state;
    assert_check_finds((struct tampering){2, 999, 0x80}, "record 2 holds bytes");
    assert_check_finds((struct tampering){2, 0, 0}, "has 3 of the 4 records");
}

static taurus_status call_on_row_1(struct rig *rig, enum core_operation operation,
                                   uint8_t read_field, uint8_t write_field)
{
    struct core_args args = {.read_field = read_field, .write_field = write_field};
    taurus_put_key(args.key, YCSB_KEY_SIZE, 1);
    return call(rig, operation, &args, sizeof args);
}

static void dataintegrity_finds_one_wrong_bit_in_what_is_read(void **state)
{
    (void)state;
    struct rig rig;
    struct failure failure;
    uint8_t row[ROW_SIZE];
    open_rig(&rig, VERIFIED, COUNT_OF(VERIFIED));
    assert_int_equal(taurus_each_row(rig.db, 0, copy_row_1, row), TAURUS_OK);
    assert_int_equal(taurus_get_key(row + 200, 8), 0x5f426c58505f3c67); /* old logs need this */

    static const uint32_t offsets[] = {0, 295, 296, 299, 300, 999};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        struct tampering change = {1, offsets[i], 1};
        uint8_t spoiled = (uint8_t)(1 + offsets[i] / 100), other = spoiled % 10 + 1;
        assert_int_equal(call(&rig, rig.tamper, &change, sizeof change), TAURUS_OK);
        assert_int_equal(call_on_row_1(&rig, CORE_READ, 0, 0), TAURUS_ROLLBACK);
        assert_int_equal(call_on_row_1(&rig, CORE_READ, spoiled, 0), TAURUS_ROLLBACK);
        assert_int_equal(call_on_row_1(&rig, CORE_READ_MODIFY_WRITE, spoiled, 0), TAURUS_ROLLBACK);
        assert_int_equal(call_on_row_1(&rig, CORE_READ_MODIFY_WRITE, other, other), TAURUS_OK);
        assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_ROLLBACK);
        assert_non_null(strstr(failure.message, "record 1 does not hold the text"));
        assert_int_equal(call_on_row_1(&rig, CORE_UPDATE, 0, spoiled), TAURUS_OK);
        assert_int_equal(call_on_row_1(&rig, CORE_READ, 0, 0), TAURUS_OK);
    }
    close_rig(&rig);
}

/* Reads each of the 4 rows 10 times. */
static enum status verdict_of_reads(struct rig *rig, struct failure *failure)
{
    static struct run_result result;
    _Atomic bool stop = false;
    struct run_plan plan = {.workers = 2, .txns = 40, .duration_ns = UNLIMITED, .stop = &stop};
    struct driver *driver = driver_new(rig->db, rig->workload, &plan);
    assert_int_equal(driver_run(driver, &result, failure), STATUS_OK);
    free(driver);
    return run_verdict(&result, failure);
}

static void a_run_that_reads_wrong_or_missing_rows_fails(void **state)
{
    (void)state;
    struct rig rig;
    struct failure failure;
    const struct tampering spoil = {1, 500, 2}, delete = {2, 0, 0};
    open_rig(&rig, VERIFIED, COUNT_OF(VERIFIED));
    assert_int_equal(verdict_of_reads(&rig, &failure), STATUS_OK);
    assert_int_equal(call(&rig, rig.tamper, &spoil, sizeof spoil), TAURUS_OK);
    assert_int_equal(call(&rig, rig.tamper, &delete, sizeof delete), TAURUS_OK);
    assert_int_equal(verdict_of_reads(&rig, &failure), STATUS_ROLLBACK);
    assert_non_null(strstr(failure.message, "20 of 40 reads"));
    close_rig(&rig);
}

static void a_deleted_record_is_told_from_a_lost_one(void **state)
{
    (void)state;
    struct rig rig;
    struct failure failure;
    open_rig(&rig, VERIFIED, COUNT_OF(VERIFIED));
    assert_int_equal(call_on_row_1(&rig, CORE_DELETE, 0, 0), TAURUS_OK);
    for (enum core_operation operation = 0; operation < CORE_OPERATIONS; operation++)
        if (operation != CORE_INSERT && operation != CORE_SCAN)
            assert_int_equal(call_on_row_1(&rig, operation, 0, 0), TAURUS_NOT_FOUND);
    assert_int_equal(verdict_of_reads(&rig, &failure), STATUS_OK);
    assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_OK);

    const struct tampering lose = {2, 0, 0};
    struct core_args lost = {0};
    taurus_put_key(lost.key, YCSB_KEY_SIZE, lose.row);
    assert_int_equal(call(&rig, rig.tamper, &lose, sizeof lose), TAURUS_OK);
    assert_int_equal(call(&rig, CORE_READ_MODIFY_WRITE, &lost, sizeof lost), TAURUS_ROLLBACK);
    assert_int_equal(verdict_of_reads(&rig, &failure), STATUS_ROLLBACK);
    assert_non_null(strstr(failure.message, "10 of 40 reads"));
    assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_ROLLBACK);
    assert_non_null(strstr(failure.message, "has 3 of the 4 records"));

    assert_int_equal(call_on_row_1(&rig, CORE_INSERT, 0, 0), TAURUS_OK);
    assert_int_equal(rig.workload->check(rig.workload, rig.db, &failure), STATUS_ROLLBACK);
    assert_non_null(strstr(failure.message, "record 1 was deleted, but is still there"));
    close_rig(&rig);
}

static void a_database_that_stored_no_dataintegrity_has_none(void **state)
{
    (void)state;
    struct workload *workload;
    struct failure failure;
    struct settings settings = {.stored = "workload=ycsb\nkind=core\nrows=4\n"};
    assert_int_equal(workload_new(NULL, &settings, &workload, &failure), STATUS_OK);
    assert_string_equal(workload->type_procedures[CORE_READ], "read");
    workload->destroy(workload);
    settings.items = VERIFIED;
    settings.count = COUNT_OF(VERIFIED);
    assert_int_equal(workload_new(NULL, &settings, &workload, &failure), STATUS_INVALID);
    assert_non_null(strstr(failure.message, "made with false"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_depends_on_all_that_was_read),
        cmocka_unit_test(a_blind_write_depends_on_reads_but_not_on_the_old_row),
        cmocka_unit_test(the_papers_procedure_refuses_bad_arguments),
        cmocka_unit_test(core_procedures_refuse_bad_arguments),
        cmocka_unit_test(the_check_finds_lost_and_spoiled_rows),
        cmocka_unit_test(dataintegrity_finds_one_wrong_bit_in_what_is_read),
        cmocka_unit_test(a_run_that_reads_wrong_or_missing_rows_fails),
        cmocka_unit_test(a_deleted_record_is_told_from_a_lost_one),
        cmocka_unit_test(a_database_that_stored_no_dataintegrity_has_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
