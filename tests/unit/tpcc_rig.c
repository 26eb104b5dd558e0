#include "tests/unit/tpcc_rig.h"

#include "tests/support/scratch.h"

#include <stdlib.h>

/* To peek, or to delete, the arguments end before `row`. */
struct PACKED row_args {
    uint32_t table, row_size;
    struct key key;
    uint8_t row[sizeof(struct customer)];
};

static taurus_status peek(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    (void)size, (void)context;
    const struct row_args *args = bytes;
    const void *row;
    PASS(taurus_read(txn, args->table, &args->key, &row));
    return taurus_reply(txn, row, args->row_size);
}

static taurus_status poke(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    (void)context;
    const struct row_args *args = bytes;
    taurus_status status = taurus_delete(txn, args->table, &args->key);
    if (size < sizeof *args || (status != TAURUS_OK && status != TAURUS_NOT_FOUND))
        return status;
    return taurus_insert(txn, args->table, &args->key, args->row);
}

static void must(enum status status, const struct failure *failure)
{
    if (status != STATUS_OK)
        fail_msg("%s", failure->message);
}

static void must_engine(struct tpcc_rig *rig, taurus_status status)
{
    struct failure failure;
    must(engine_status(rig->db, status, &failure), &failure);
}

int tpcc_rig_open(void **state)
{
    struct tpcc_rig *rig = *state = calloc(1, sizeof *rig);
    assert_int_equal(scratch_set_up(&rig->dir), 0);

    struct failure failure;
    struct setting two = {.name = "warehouses", .value = "2"};
    must(workload_new("tpcc", &(struct settings){.items = &two, .count = 1}, &rig->workload,
                      &failure),
         &failure);
    rig->db = taurus_new();
    must_engine(rig, taurus_set(rig->db, "dir", rig->dir));
    must_engine(rig, taurus_set(rig->db, "checkpoint-on-close", "off"));
    must(rig->workload->define(rig->workload, rig->db, &failure), &failure);
    taurus_procedure_def defs[] = {{.name = "peek", .run = peek}, {.name = "poke", .run = poke}};
    must_engine(rig, taurus_define_procedure(rig->db, &defs[0], &rig->peek));
    must_engine(rig, taurus_define_procedure(rig->db, &defs[1], &rig->poke));
    must_engine(rig, taurus_open(rig->db));
    must(rig->workload->load(rig->workload, rig->db, &failure), &failure);
    must_engine(rig, taurus_worker_open(rig->db, NULL, NULL, &rig->worker));
    return 0;
}

int tpcc_rig_close(void **state)
{
    struct tpcc_rig *rig = *state;
    taurus_worker_close(rig->worker);
    taurus_free(rig->db);
    rig->workload->destroy(rig->workload);
    int result = scratch_tear_down(&rig->dir);
    free(rig);
    return result;
}

static struct row_args name_row(struct tpcc_rig *rig, enum tpcc_table table, struct key key)
{
    return (struct row_args){
        .table = table, .row_size = taurus_table_info(rig->db, table)->row_size, .key = key};
}

bool tpcc_peek(struct tpcc_rig *rig, enum tpcc_table table, struct key key, void *row)
{
    struct row_args args = name_row(rig, table, key);
    taurus_status status = taurus_call(rig->worker, rig->peek, &args,
                                       offsetof(struct row_args, row), row, args.row_size);
    assert_true(status == TAURUS_OK || status == TAURUS_NOT_FOUND);
    return status == TAURUS_OK;
}

void tpcc_poke(struct tpcc_rig *rig, enum tpcc_table table, struct key key, const void *row)
{
    struct row_args args = name_row(rig, table, key);
    if (row)
        memcpy(args.row, row, args.row_size);
    size_t size = row ? sizeof args : offsetof(struct row_args, row);
    assert_int_equal(taurus_call(rig->worker, rig->poke, &args, size, NULL, 0), TAURUS_OK);
}

struct failure tpcc_rig_check(struct tpcc_rig *rig)
{
    struct failure failure = {0};
    assert_int_equal(taurus_worker_close(rig->worker), TAURUS_OK);
    enum status status = rig->workload->check(rig->workload, rig->db, &failure);
    must_engine(rig, taurus_worker_open(rig->db, NULL, NULL, &rig->worker));
    assert_int_equal(status, failure.message[0] ? STATUS_ROLLBACK : STATUS_OK);
    return failure;
}
