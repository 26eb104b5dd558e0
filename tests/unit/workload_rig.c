#include "tests/unit/workload_rig.h"

#include "benchmarks/procedure.h"
#include "tests/support/scratch.h"

#include <stdlib.h>

#define MAX_OPTIONS 8
#define MAX_ROW 1024

/* To peek, or to delete, the arguments end before `row`. */
struct PACKED row_args {
    uint32_t table, row_size;
    uint8_t key[TAURUS_MAX_KEY];
    uint8_t row[MAX_ROW];
};

static taurus_status peek(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    (void)size, (void)context;
    const struct row_args *args = bytes;
    const void *row;
    PASS(taurus_read(txn, args->table, args->key, &row));
    return taurus_reply(txn, row, args->row_size);
}

static taurus_status poke(taurus_txn *txn, const void *bytes, size_t size, void *context)
{
    (void)context;
    const struct row_args *args = bytes;
    taurus_status status = taurus_delete(txn, args->table, args->key);
    if (size < sizeof *args || (status != TAURUS_OK && status != TAURUS_NOT_FOUND))
        return status;
    return taurus_insert(txn, args->table, args->key, args->row);
}

static void must(enum status status, const struct failure *failure)
{
    if (status != STATUS_OK)
        fail_msg("%s", failure->message);
}

static void must_engine(struct workload_rig *rig, taurus_status status)
{
    struct failure failure;
    must(engine_status(rig->db, status, &failure), &failure);
}

struct workload *workload_made(const char *name, const char *const *options)
{
    struct setting items[MAX_OPTIONS];
    struct settings settings = {.items = items};
    for (; *options; options += 2) {
        assert_true(settings.count < MAX_OPTIONS);
        items[settings.count++] =
            (struct setting){.name = options[0], .value = options[1], .origin = options[0]};
    }
    struct workload *workload = NULL;
    struct failure failure;
    must(workload_new(name, &settings, &workload, &failure), &failure);
    return workload;
}

void workload_each_request(struct workload *workload, size_t count,
                           void (*visit)(void *context, const taurus_request *request),
                           void *context)
{
    print_message("%s", workload->application);
    struct generator *generator = workload->new_generator(workload, 0, 1);
    uint8_t *args = malloc(workload->max_args);
    for (size_t i = 0; i < count; i++) {
        taurus_request request;
        workload->generate(generator, &request, 1, args);
        visit(context, &request);
    }
    free(args);
    free(generator);
}

struct workload_rig *workload_rig_open(const char *name, const char *const *options)
{
    struct workload_rig *rig = calloc(1, sizeof *rig);
    assert_int_equal(scratch_set_up(&rig->dir), 0);
    rig->workload = workload_made(name, options);

    struct failure failure;
    rig->db = taurus_new();
    must_engine(rig, taurus_set(rig->db, "dir", rig->dir));
    must_engine(rig, taurus_set(rig->db, "checkpoint-on-close", "off"));
    must(rig->workload->define(rig->workload, rig->db, &failure), &failure);
    taurus_procedure_def defs[] = {{.name = "peek", .run = peek},
                                   {.name = "poke", .run = poke, .flags = TAURUS_DETERMINISTIC}};
    must_engine(rig, taurus_define_procedure(rig->db, &defs[0], &rig->peek));
    must_engine(rig, taurus_define_procedure(rig->db, &defs[1], &rig->poke));
    must_engine(rig, taurus_open(rig->db));
    must(rig->workload->load(rig->workload, rig->db, &failure), &failure);
    must_engine(rig, taurus_worker_open(rig->db, NULL, NULL, &rig->worker));
    return rig;
}

int workload_rig_close(void **state)
{
    struct workload_rig *rig = *state;
    taurus_worker_close(rig->worker);
    taurus_free(rig->db);
    rig->workload->destroy(rig->workload);
    int result = scratch_tear_down(&rig->dir);
    free(rig);
    return result;
}

static struct row_args name_row(struct workload_rig *rig, taurus_table table, const void *key)
{
    const taurus_table_def *def = taurus_table_info(rig->db, table);
    assert_true(def->row_size <= MAX_ROW);
    struct row_args args = {.table = table, .row_size = def->row_size};
    memcpy(args.key, key, def->key_size);
    return args;
}

bool workload_rig_peek(struct workload_rig *rig, taurus_table table, const void *key, void *row)
{
    struct row_args args = name_row(rig, table, key);
    taurus_status status = taurus_call(rig->worker, rig->peek, &args,
                                       offsetof(struct row_args, row), row, args.row_size);
    assert_true(status == TAURUS_OK || status == TAURUS_NOT_FOUND);
    return status == TAURUS_OK;
}

void workload_rig_poke(struct workload_rig *rig, taurus_table table, const void *key,
                       const void *row)
{
    struct row_args args = name_row(rig, table, key);
    if (row)
        memcpy(args.row, row, args.row_size);
    size_t size = row ? sizeof args : offsetof(struct row_args, row);
    taurus_status status = taurus_call(rig->worker, rig->poke, &args, size, NULL, 0);
    assert_true(status == TAURUS_OK || (!row && status == TAURUS_NOT_FOUND));
}

struct failure workload_rig_check(struct workload_rig *rig)
{
    struct failure failure = {0};
    assert_int_equal(taurus_worker_close(rig->worker), TAURUS_OK);
    enum status status = rig->workload->check(rig->workload, rig->db, &failure);
    must_engine(rig, taurus_worker_open(rig->db, NULL, NULL, &rig->worker));
    assert_int_equal(status, failure.message[0] ? STATUS_ROLLBACK : STATUS_OK);
    return failure;
}

void workload_rig_spoil(struct workload_rig *rig, taurus_table table, const void *key,
                        const void *row, const char *words)
{
    uint8_t before[MAX_ROW];
    bool was_there = workload_rig_peek(rig, table, key, before);
    workload_rig_poke(rig, table, key, row);
    struct failure failure = workload_rig_check(rig);
    if (!strstr(failure.message, words))
        fail_msg("the check gave '%s', and not '%s'", failure.message, words);
    workload_rig_poke(rig, table, key, was_there ? before : NULL);
    assert_string_equal(workload_rig_check(rig).message, "");
}
