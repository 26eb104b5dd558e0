/* Every transaction ends. One that starves hangs its test, which the alarm then ends. */
#include "tests/engine/bulk.h"
#include "tests/support/must.h"
#include "tests/support/pause.h"
#include "tests/support/rig.h"

#include <unistd.h>

#define ROWS (20000 / SWEEP_STRIDE)

struct rival {
    struct bulk *bulk;
    uint32_t worker;
    struct bulk_op op;
    uint32_t step; /* from one request's first key to the next's, among ROWS */
    pthread_t thread;
    _Atomic uint64_t commits;
    _Atomic bool stop;
};

static void *run_flat_out(void *argument)
{
    struct rival *rival = argument;
    for (struct bulk_op op = rival->op; !rival->stop; op.first = (op.first + rival->step) % ROWS) {
        MUST(bulk_submit(rival->bulk, rival->worker, op) == TAURUS_OK);
        rival->commits++;
    }
    return NULL;
}

static void await_commits(struct rival *rival, uint64_t more)
{
    for (uint64_t enough = rival->commits + more; rival->commits < enough;)
        usleep(100);
}

static void start(struct rival *rival)
{
    MUST(pthread_create(&rival->thread, NULL, run_flat_out, rival) == 0);
    await_commits(rival, 1);
}

static void stop(struct rival *rival)
{
    rival->stop = true;
    MUST(pthread_join(rival->thread, NULL) == 0);
}

static struct bulk *loaded(void)
{
    struct bulk *bulk = bulk_new();
    bulk_set(bulk, "flush-us", "20000");
    bulk_open(bulk);
    assert_status(bulk_call(bulk, 0, OP(BULK_INSERT, NARROW, 0, ROWS)), TAURUS_OK);
    return bulk;
}

static void long_transactions_commit_beside_a_flat_out_writer(void **state)
{
    (void)state;
    const struct bulk_op long_ones[] = {OP(BULK_SCAN), OP(BULK_TALLY, SMALL, 0, 1),
                                        OP(BULK_UPSERT, NARROW, ROWS / 2, ROWS)};
    struct bulk *bulk = loaded();
    struct rival writer = {bulk, 1, OP(BULK_UPSERT, NARROW, 0, 2), .step = 7919};
    start(&writer);
    for (uint32_t i = 0; i < COUNT_OF(long_ones); i++) {
        assert_status(bulk_call(bulk, 0, long_ones[i]), TAURUS_OK);
        await_commits(&writer, 100); /* nor does the writer starve */
    }
    stop(&writer);
    assert_int_equal(bulk_rows(bulk, NARROW), ROWS + ROWS / 2);
    bulk_free(bulk);
}

static void long_transactions_over_the_same_rows_take_turns(void **state)
{
    (void)state;
    struct bulk *bulk = loaded();
    struct rival rivals[] = {{bulk, 0, OP(BULK_UPSERT, NARROW, 0, ROWS), .step = 0},
                             {bulk, 1, OP(BULK_TALLY, NARROW, 0, 1), .step = 1},
                             {bulk, 2, OP(BULK_UPSERT, NARROW, 0, 1), .step = 7919}};
    for (uint32_t i = 0; i < COUNT_OF(rivals); i++)
        start(&rivals[i]);
    for (uint32_t i = 0; i < COUNT_OF(rivals); i++)
        await_commits(&rivals[i], 2);
    for (uint32_t i = 0; i < COUNT_OF(rivals); i++)
        stop(&rivals[i]);
    bulk_free(bulk);
}

static void *insert_and_be_held(void *bulk)
{
    pause_name_thread(1);
    MUST(bulk_call(bulk, 2, OP(BULK_INSERT, WIDE, 1000, 1)) == TAURUS_OK);
    return NULL;
}

/* A transaction that is stuck holds a key that a long one needs last, and so loses run after run. */
static void a_loser_neither_pins_memory_nor_stops_the_others(void **state)
{
    (void)state;
    struct bulk *bulk = bulk_new();
    bulk_set(bulk, "memory-limit", "8M");
    bulk_open(bulk);
    pthread_t stuck;
    uint32_t trap = pause_trap((struct trap){"txn.placed", .thread = 1});
    MUST(pthread_create(&stuck, NULL, insert_and_be_held, bulk) == 0);
    while (!pause_sprung(trap))
        usleep(100);

    struct rival loser = {bulk, 1, OP(BULK_UPSERT, WIDE, 991, 10), .step = 0};
    MUST(pthread_create(&loser.thread, NULL, run_flat_out, &loser) == 0);
    /* The stuck one keeps every old version, so a writer that ran flat out could fill the limit. */
    for (uint64_t runs; (runs = bulk->runs_of_long) < 40;) {
        assert_status(bulk_call(bulk, 0, OP(BULK_UPSERT, SMALL, runs % 10, 1)), TAURUS_OK);
        while (bulk->runs_of_long == runs)
            usleep(100);
    }
    assert_int_equal(loser.commits, 0);
    pause_release(trap);
    MUST(pthread_join(stuck, NULL) == 0);
    await_commits(&loser, 1);
    stop(&loser);
    assert_int_equal(bulk_rows(bulk, WIDE), 10);
    assert_in_range(bulk_stat(bulk, "memory_bytes"), 0, 400 * KIB);
    bulk_free(bulk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_transactions_commit_beside_a_flat_out_writer),
        cmocka_unit_test(long_transactions_over_the_same_rows_take_turns),
        cmocka_unit_test(a_loser_neither_pins_memory_nor_stops_the_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
