/* Transactions from taurus_begin, which the program may leave open for as long as it likes. */
#include "system/api/db.h"
#include "tests/engine/bulk.h"
#include "tests/support/traits.h"

#include <poll.h>

static const uint8_t KEY[8] = {'k', 'e', 'y'};

static int set_up(void **state)
{
    struct bulk *bulk = *state = bulk_new();
    bulk_set(bulk, "txn-timeout-ms", "20");
    bulk_set(bulk, "epoch-ms", "1");
    return 0;
}

static int tear_down(void **state)
{
    bulk_free(*state);
    return 0;
}

#define assert_refused(worker, call, status, words)                                                \
    do {                                                                                           \
        assert_status(call, status);                                                               \
        assert_non_null(strstr(taurus_worker_error(worker), words));                               \
    } while (0)

static taurus_txn *begin(taurus_worker *worker)
{
    taurus_txn *txn;
    assert_status(taurus_begin(worker, &txn), TAURUS_OK);
    return txn;
}

static taurus_status put_number(taurus_worker *worker, uint64_t number)
{
    taurus_txn *txn = begin(worker);
    (void)taurus_put(txn, SMALL, KEY, &number);
    return taurus_commit(txn);
}

static uint64_t number_of(taurus_worker *worker)
{
    taurus_txn *txn = begin(worker);
    const void *row;
    assert_status(taurus_read(txn, SMALL, KEY, &row), TAURUS_OK);
    uint64_t number = *(const uint64_t *)row;
    assert_status(taurus_commit(txn), TAURUS_OK);
    return number;
}

static void a_finished_one_is_refused_also_during_the_next(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    taurus_worker *worker = bulk->workers[0];
    taurus_txn *first = begin(worker);
    taurus_cursor cursor;
    assert_status(taurus_cursor_open(first, NARROW, NULL, &cursor), TAURUS_OK);
    assert_status(taurus_put(first, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
    assert_status(taurus_commit(first), TAURUS_OK);
    for (int round = 0; round < 2; round++) {
        taurus_txn *second = round ? begin(worker) : NULL;
        assert_refused(worker, taurus_put(first, SMALL, KEY, &(uint64_t){2}), TAURUS_INVALID,
                       "finished");
        assert_refused(worker, taurus_cursor_next(first, cursor, NULL, NULL), TAURUS_INVALID,
                       "finished");
        assert_refused(worker, taurus_commit(first), TAURUS_INVALID, "finished");
        assert_refused(worker, taurus_abort(first), TAURUS_INVALID, "finished");
        if (second)
            assert_status(taurus_commit(second), TAURUS_OK);
    }
    assert_int_equal(number_of(worker), 1);
}

static void a_worker_has_one_at_a_time(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    taurus_worker *worker = bulk->workers[0];
    taurus_txn *txn = begin(worker), *other;
    assert_refused(worker, taurus_begin(worker, &other), TAURUS_INVALID, "open transaction");
    assert_refused(worker, taurus_call(worker, 0, NULL, 0, NULL, 0), TAURUS_INVALID,
                   "open transaction");
    assert_status(taurus_poll(worker), TAURUS_OK);
    assert_status(taurus_put(txn, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
    assert_int_equal(bulk_rows(bulk, SMALL), 0); /* it closes the worker, which aborts */
}

static void a_wrong_call_loses_it(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    taurus_worker *worker = bulk->workers[0];
    taurus_txn *txn = begin(worker);
    assert_status(taurus_insert(txn, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
    assert_refused(worker, taurus_insert(txn, SMALL, KEY, &(uint64_t){2}), TAURUS_DUPLICATE,
                   "that key");
    assert_refused(worker, taurus_cursor_next(txn, 5, NULL, NULL), TAURUS_INVALID, "cursor 5");
    assert_refused(worker, taurus_commit(txn), TAURUS_INVALID, "cursor 5");
    assert_int_equal(bulk_rows(bulk, SMALL), 0);
}

static void it_holds_up_neither_a_checkpoint_nor_a_backup(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    assert_status(put_number(bulk->workers[0], 1), TAURUS_OK);
    taurus_txn *txn = begin(bulk->workers[0]);
    assert_status(taurus_put(txn, SMALL, KEY, &(uint64_t){2}), TAURUS_OK);
    assert_status(taurus_checkpoint(bulk->db), TAURUS_OK);
    assert_status(taurus_backup(bulk->db, "/copy"), TAURUS_OK);
    assert_status(taurus_commit(txn), TAURUS_OK);
    if (traits().logs) {
        bulk_crash(bulk);
        bulk_open(bulk);
    }
    assert_int_equal(number_of(bulk->workers[0]), 2);
}

/* An insert holds a lock under every concurrency control. Both workers are this thread's. */
static void one_that_keeps_another_waiting_is_ended(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    taurus_txn *idle = begin(bulk->workers[0]), *innocent = begin(bulk->workers[2]);
    const void *seen;
    assert_status(taurus_insert(idle, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
    assert_status(taurus_read(idle, SMALL, KEY, &seen), TAURUS_OK);
    assert_refused(bulk->workers[1], put_number(bulk->workers[1], 2), TAURUS_CONFLICT, "again");
    while (put_number(bulk->workers[1], 2) == TAURUS_CONFLICT) {
    }
    assert_int_equal(bulk_stat(bulk, "ended_txns"), 1);
    assert_int_equal(*(const uint64_t *)seen, 1);
    assert_refused(bulk->workers[0], taurus_commit(idle), TAURUS_CONFLICT, "txn-timeout-ms");
    assert_status(taurus_commit(innocent), TAURUS_OK);
    assert_int_equal(number_of(bulk->workers[0]), 2);
}

/* Returns the most memory that was in use. */
static uint64_t churn_beside_an_idle_one(struct bulk *bulk, uint32_t rounds)
{
    bulk_set(bulk, "payload", "changes");
    bulk_open(bulk);
    assert_status(put_number(bulk->workers[0], 7), TAURUS_OK);
    taurus_txn *idle = begin(bulk->workers[0]);
    const void *seen;
    assert_status(taurus_read(idle, SMALL, KEY, &seen), TAURUS_OK);
    for (uint32_t round = 0; round < rounds; round++) {
        assert_status(bulk_submit(bulk, 1, OP(BULK_INSERT, WIDE, 0, 500)), TAURUS_OK);
        assert_status(bulk_submit(bulk, 1, OP(BULK_DELETE, WIDE, 0, 500)), TAURUS_OK);
    }
    assert_int_equal(*(const uint64_t *)seen, 7);
    assert_refused(bulk->workers[0], taurus_read(idle, SMALL, KEY, &seen), TAURUS_CONFLICT,
                   "memory");
    assert_status(taurus_abort(idle), TAURUS_OK);
    return bulk->peak_bytes;
}

static void one_that_pins_memory_is_ended_at_the_limit(void **state)
{
    bulk_set(*state, "memory-limit", "8M");
    churn_beside_an_idle_one(*state, 30);
}

/* The rule is not the scheme's or the control's, and the logs of the others would be large. */
static void and_also_far_below_the_limit(void **state)
{
    if (!traits().logs_commands || !traits().many_logs || SWEEP_STRIDE > 1)
        skip();
    bulk_set(*state, "memory-limit", "1G");
    assert_in_range(churn_beside_an_idle_one(*state, 300), 16 * MIB, 110 * MIB);
}

static bool is_readable(int descriptor, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, timeout_ms) == 1;
}

static void the_descriptor_tells_of_acknowledgements_and_failures(void **state)
{
    struct bulk *bulk = *state;
    if (!traits().logs)
        skip();
    bulk_set(bulk, "flush-us", "10000000");
    bulk_open(bulk);
    taurus_worker *worker = bulk->workers[0];
    int descriptor;
    assert_status(taurus_worker_descriptor(worker, &descriptor), TAURUS_OK);
    for (int round = 0; round < 2; round++) {
        disk_delay_syncs(bulk->disk, "*/log-*", DISK_STALL);
        taurus_txn *txn = begin(worker);
        assert_status(taurus_put(txn, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
        assert_status(taurus_commit_later(txn, 0), TAURUS_OK);
        assert_status(taurus_flush(worker),
                      TAURUS_OK); /* with the disk stalled, it has not blocked */
        assert_false(is_readable(descriptor, 5));
        if (round)
            disk_cut(bulk->disk);
        disk_delay_syncs(bulk->disk, "*/log-*", 0);
        assert_true(is_readable(descriptor, 5000));
        assert_status(taurus_poll(worker), round ? TAURUS_IO : TAURUS_OK);
        assert_int_equal(taurus_acknowledged(worker), 1);
        assert_int_equal(is_readable(descriptor, 0), round);
    }
}

static void keep_outcome(void *context, const taurus_outcome *outcomes, size_t count)
{
    assert_int_equal(count, 1);
    assert_int_equal(outcomes->result_size, 2);
    assert_memory_equal(outcomes->result, "no", 2);
    *(taurus_outcome *)context = *outcomes;
}

static void a_refusal_waits_for_what_it_read_and_writes_nothing(void **state)
{
    struct bulk *bulk = *state;
    bulk_open(bulk);
    taurus_outcome outcome = {0};
    taurus_worker *refuser;
    assert_status(taurus_worker_open(bulk->db, keep_outcome, &outcome, &refuser), TAURUS_OK);
    disk_delay_syncs(bulk->disk, "*/log-*", DISK_STALL);
    taurus_txn *txn = begin(bulk->workers[0]);
    assert_status(taurus_put(txn, SMALL, KEY, &(uint64_t){1}), TAURUS_OK);
    assert_status(taurus_commit_later(txn, 0), TAURUS_OK);

    txn = begin(refuser);
    assert_status(taurus_insert(txn, SMALL, KEY, &(uint64_t){2}), TAURUS_DUPLICATE);
    assert_status(taurus_delete(txn, SMALL, KEY), TAURUS_OK);
    assert_status(taurus_reply(txn, "no", 2), TAURUS_OK);
    assert_status(taurus_abort_later(txn, 7), TAURUS_OK);
    assert_status(taurus_abort_later(txn, 8), TAURUS_INVALID);
    assert_status(taurus_wait(refuser, 2 * NS_PER_MS), TAURUS_OK);
    assert_int_equal(outcome.tag, traits().logs ? 0 : 7);
    disk_delay_syncs(bulk->disk, "*/log-*", 0);
    assert_status(taurus_wait(refuser, TAURUS_FOREVER), TAURUS_OK);
    assert_true(outcome.tag == 7 && outcome.status == TAURUS_ROLLBACK && !outcome.wrote);

    const void *row;
    assert_status(taurus_read(begin(refuser), SMALL, KEY, &row), TAURUS_OK);
    assert_int_equal(*(const uint64_t *)row, 1);
    assert_status(taurus_worker_close(refuser), TAURUS_OK);
}

/* A log's manager that is stuck in a sync leaves any request for a flush standing. */
static void an_abort_that_saw_only_what_is_durable_asks_for_no_flush(void **state)
{
    struct bulk *bulk = *state;
    if (!traits().logs)
        skip();
    bulk_set(bulk, "flush-us", "1");
    bulk_open(bulk);
    disk_delay_syncs(bulk->disk, "*/log-*", DISK_STALL);
    assert_status(bulk_submit(bulk, 0, OP(BULK_INSERT, WIDE, 0, 1)), TAURUS_OK);
    wait_for_ns(NS_PER_MS);
    taurus_txn *txn = begin(bulk->workers[0]);
    assert_status(taurus_read(txn, SMALL, KEY, NULL), TAURUS_NOT_FOUND);
    assert_status(taurus_abort(txn), TAURUS_OK);
    const struct log_set *logs = &bulk->db->engine.logs;
    for (uint32_t i = 0; i < logs->count; i++)
        assert_false(atomic_load_explicit(&logs->logs[i].urgent, memory_order_relaxed));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_finished_one_is_refused_also_during_the_next),
        TEST(a_worker_has_one_at_a_time),
        TEST(a_wrong_call_loses_it),
        TEST(it_holds_up_neither_a_checkpoint_nor_a_backup),
        TEST(one_that_keeps_another_waiting_is_ended),
        TEST(one_that_pins_memory_is_ended_at_the_limit),
        TEST(and_also_far_below_the_limit),
        TEST(the_descriptor_tells_of_acknowledgements_and_failures),
        TEST(an_abort_that_saw_only_what_is_durable_asks_for_no_flush),
        TEST(a_refusal_waits_for_what_it_read_and_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
