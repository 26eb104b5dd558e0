/* What may be acknowledged, and what may survive, while another log stands still. */
#include "tests/engine/scene.h"

#include <poll.h>
#include <unistd.h>

/* Workers 0 and 2 write log 0, and workers 1 and 3 log 1. A put to HASHED is blind. */
static struct rig *bare_scene(void)
{
    struct rig *rig = scene_new(2);
    rig->shape.is_bare = true;
    return rig;
}

static struct rig *start_in_any_order(void)
{
    struct rig *rig = bare_scene();
    rig_set(rig, "acknowledge", "any-order");
    scene_open(rig);
    return rig;
}

/* Deletes from one leaf of ORDERED then meet in its guard, and nowhere else. */
static struct rig *start_without_indexes(void)
{
    struct rig *rig = bare_scene();
    rig->shape.lacks_indexes = true;
    rig_set(rig, "acknowledge", "any-order");
    scene_open(rig);
    return rig;
}

static void need_local_commits(void)
{
    if (!traits().commits_locally && !traits().blind_writes_overtake)
        skip();
}

static void finish(struct rig *rig)
{
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

static void await_acknowledgement_of(struct rig *rig, uint32_t id)
{
    while (!is_acknowledged(rig, id))
        allow_acknowledgements(rig, rig->history.events[id].worker);
}

static void a_read_passes_an_unrelated_write_only_on_request(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = scene_start(2);
    taurus_worker *worker = rig->workers[0].handle;
    assert_int_equal(taurus_worker_order(worker, (taurus_order)2), TAURUS_INVALID);
    for (uint32_t turn = 0; turn < 3; turn++) {
        bool any_order = turn == 1;
        if (turn)
            assert_int_equal(taurus_worker_order(worker, (taurus_order)any_order), TAURUS_OK);
        stall_log_of(rig, 0);
        uint32_t writer = run(rig, 0, PROGRAM(SET(HASHED, 0)));
        uint32_t related = run(rig, 0, PROGRAM(GET(HASHED, 0)));
        uint32_t unrelated = run(rig, 0, PROGRAM(GET(HASHED, 2)));
        allow_acknowledgements(rig, 0);
        assert_false(is_acknowledged(rig, writer) || is_acknowledged(rig, related));
        assert_int_equal(is_acknowledged(rig, unrelated), any_order);
        assert_int_equal(taurus_acknowledged(worker), 3 * turn + any_order);
        assert_int_equal(taurus_worker_order(worker, TAURUS_IN_ORDER), TAURUS_INVALID);
        resume_log_of(rig, 0);
        await_acknowledgements(rig, 0);
        assert_int_equal(taurus_acknowledged(worker), taurus_submitted(worker));
    }
    finish(rig);
}

static void a_call_waits_for_no_earlier_request(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = start_in_any_order();
    stall_log_of(rig, 0);
    uint32_t writer = run(rig, 0, PROGRAM(SET(HASHED, 0)));
    struct program read = PROGRAM(GET(HASHED, 2));
    assert_int_equal(taurus_call(rig->workers[0].handle, AS_COMMAND, &read, sizeof read, NULL, 0),
                     TAURUS_OK);
    taurus_txn *txn;
    assert_int_equal(taurus_begin(rig->workers[0].handle, &txn), TAURUS_OK);
    assert_int_equal(engine_run(txn, &rig->shape, &read, NULL).status, TAURUS_OK);
    assert_int_equal(taurus_commit(txn), TAURUS_OK);
    assert_false(is_acknowledged(rig, writer));
    finish(rig);
}

/* The reply is its argument's one byte, over and over. Only the request with 0 writes. */
static taurus_status reply_at_length(taurus_txn *txn, const void *args, size_t size, void *rig)
{
    static uint8_t reply[TAURUS_MAX_RESULT];
    memset(reply, *(const uint8_t *)args, sizeof reply * size);
    if (!reply[0])
        engine_run(txn, &((struct rig *)rig)->shape, &PROGRAM(SET(HASHED, 0)), NULL);
    return taurus_reply(txn, reply, sizeof reply);
}

static void count_right_replies(void *count, const taurus_outcome *outcomes, size_t size)
{
    for (const taurus_outcome *outcome = outcomes; outcome < outcomes + size; outcome++) {
        const uint8_t *reply = outcome->result;
        *(uint32_t *)count += reply[0] == outcome->tag && reply[TAURUS_MAX_RESULT - 1] == reply[0];
    }
}

/* The later replies are more than a worker has room for. */
static void a_reply_is_kept_while_later_ones_pass_it(void **state)
{
    (void)state;
    struct rig *rig = bare_scene();
    rig_set(rig, "acknowledge", "any-order");
    rig_prepare(rig, "open");
    taurus_procedure_def def = {"at_length", .run = reply_at_length, .context = rig,
                                .flags = TAURUS_DETERMINISTIC};
    taurus_procedure procedure;
    taurus_worker *worker;
    uint32_t right = 0;
    assert_int_equal(taurus_define_procedure(rig->db, &def, &procedure), TAURUS_OK);
    assert_int_equal(taurus_open(rig->db), TAURUS_OK);
    assert_int_equal(rig_load(rig), TAURUS_OK);
    assert_int_equal(taurus_worker_open(rig->db, count_right_replies, &right, &worker), TAURUS_OK);
    disk_delay_syncs(rig->disk, files_of_log(0), 50000);
    for (uint8_t i = 0; i < 100; i++)
        assert_int_equal(taurus_submit(worker, &(taurus_request){procedure, 1, &i, i}, 1),
                         TAURUS_OK);
    assert_int_equal(taurus_worker_close(worker), TAURUS_OK);
    assert_int_equal(right, 100);
    rig_free(rig);
}

/* Its first log is ready, and then it must go on waiting for the second. */
static void a_request_waits_for_each_of_its_logs(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = start_in_any_order();
    stall_log_of(rig, 0);
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    uint32_t both = run(rig, 0, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    uint32_t own = run(rig, 0, PROGRAM(REPLACE(4)));
    resume_log_of(rig, 0);
    await_acknowledgement_of(rig, own);
    assert_false(is_acknowledged(rig, both));
    finish(rig);
}

static void in_order_a_local_commit_waits_behind_a_remote_one(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = bare_scene();
    scene_open(rig);
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    uint32_t remote = rig_add(rig, 0, PROGRAM(GET(HASHED, 0)));
    uint32_t local = rig_add(rig, 0, PROGRAM(REPLACE(2)));
    assert_int_equal(rig_submit(rig, remote, 2), TAURUS_OK);
    commit(rig, 2, PROGRAM(REPLACE(4)));
    allow_acknowledgements(rig, 0);
    assert_false(is_acknowledged(rig, remote) || is_acknowledged(rig, local));
    finish(rig);
}

/* Recovery must keep it, though it lies above the other log's marker and behind a skipped record. */
static void a_local_commit_passes_a_remote_one_and_survives_it(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = start_in_any_order();
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    uint32_t remote = run(rig, 0, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    uint32_t heir = run(rig, 0, PROGRAM(GET(HASHED, 2), SET(HASHED, 4)));
    uint32_t reader = run(rig, 0, PROGRAM(GET(HASHED, 2)));
    await_acknowledgement_of(rig, run(rig, 0, PROGRAM(REPLACE(6))));
    allow_acknowledgements(rig, 0);
    assert_false(is_acknowledged(rig, remote) || is_acknowledged(rig, heir) ||
                 is_acknowledged(rig, reader));
    finish(rig);
}

static void a_row_that_is_durable_everywhere_makes_nobody_wait(void **state)
{
    (void)state;
    if (!traits().commits_locally)
        skip();
    struct rig *rig = scene_start(2);
    commit(rig, 1, PROGRAM(SET(HASHED, 0)));
    commit(rig, 0, PROGRAM(GET(HASHED, 0)));
    stall_log_of(rig, 1);
    commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    finish(rig);
}

/* Each write of the busy row follows the last long before the slow log has caught up with that. */
static void a_busy_row_is_remote_only_until_what_it_needed_is_durable(void **state)
{
    (void)state;
    if (!scheme_has_option("passive-group-commit"))
        skip();
    struct rig *rig = start_in_any_order();
    disk_delay_syncs(rig->disk, files_of_log(1), 20000);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    run(rig, 0, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    for (uint32_t writes = 0, local_in_a_row = 0; local_in_a_row < 20; writes++) {
        assert_true(writes < 900);
        uint64_t remote = rig_stat(rig, "remote_txns");
        usleep(500);
        run(rig, 0, PROGRAM(SET(HASHED, 2)));
        local_in_a_row = rig_stat(rig, "remote_txns") == remote ? local_in_a_row + 1 : 0;
    }
    finish(rig);
}

static void passive_group_commit_waits_for_every_log(void **state)
{
    (void)state;
    if (!scheme_has_option("passive-group-commit"))
        skip();
    struct rig *rig = bare_scene();
    rig_set(rig, "passive-group-commit", "on");
    scene_open(rig);
    stall_log_of(rig, 1);
    uint32_t local = run_and_flush(rig, 0, PROGRAM(SET(HASHED, 0)));
    allow_acknowledgements(rig, 0);
    assert_false(is_acknowledged(rig, local));
    assert_int_equal(rig_stat(rig, "remote_txns"), 1);
    finish(rig);
}

static void the_descriptor_rings_for_a_later_request(void **state)
{
    (void)state;
    need_local_commits();
    struct rig *rig = start_in_any_order();
    struct pollfd descriptor = {.events = POLLIN};
    assert_int_equal(taurus_worker_descriptor(rig->workers[0].handle, &descriptor.fd), TAURUS_OK);
    stall_log_of(rig, 0);
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    uint32_t first = run(rig, 0, PROGRAM(GET(HASHED, 0)));
    uint32_t later = run(rig, 0, PROGRAM(REPLACE(2)));
    assert_int_equal(poll(&descriptor, 1, 0), 0);
    resume_log_of(rig, 0);
    while (!is_acknowledged(rig, later)) {
        assert_int_equal(poll(&descriptor, 1, -1), 1);
        assert_int_equal(taurus_poll(rig->workers[0].handle), TAURUS_OK);
    }

    /* This one is durable at once, and no flush will come to say so. */
    taurus_txn *txn;
    taurus_worker *other = rig->workers[2].handle;
    assert_int_equal(taurus_worker_descriptor(other, &descriptor.fd), TAURUS_OK);
    run(rig, 2, PROGRAM(GET(HASHED, 0)));
    assert_int_equal(taurus_begin(other, &txn), TAURUS_OK);
    assert_int_equal(taurus_commit_later(txn, 0), TAURUS_OK);
    assert_int_equal(poll(&descriptor, 1, 0), 1);
    assert_false(is_acknowledged(rig, first));
    finish(rig);
}

/* The later delete is the worker's own, and must not hide the earlier one in their leaf's guard. */
static void a_guard_remembers_the_deletes_of_every_log(void **state)
{
    (void)state;
    struct rig *rig = start_without_indexes();
    commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(DROP(ORDERED, 2)));
    for (uint32_t i = 0; i < 3; i++)
        run(rig, 0, PROGRAM(SET(HASHED, 0)));
    run(rig, 0, PROGRAM(DROP(ORDERED, 4)));
    uint32_t miss = run(rig, 0, PROGRAM(GET(ORDERED, 2)));
    allow_acknowledgements(rig, 0);
    assert_false(is_acknowledged(rig, miss));
    finish(rig);
}

/* The same where both deletes are the worker's own, but the earlier depends on the other log. */
static void a_guard_remembers_a_remote_delete(void **state)
{
    (void)state;
    struct rig *rig = start_without_indexes();
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    run(rig, 0, PROGRAM(GET(HASHED, 0), DROP(ORDERED, 2)));
    run(rig, 0, PROGRAM(DROP(ORDERED, 4)));
    uint32_t miss = run(rig, 0, PROGRAM(GET(ORDERED, 2)));
    if (traits().commits_locally)
        commit(rig, 2, PROGRAM(REPLACE(6)));
    allow_acknowledgements(rig, 0);
    assert_false(is_acknowledged(rig, miss));
    finish(rig);
}

/* Replay takes a block of each log in turn, so it comes late to what this worker logs next. */
static void log_many_blocks(struct rig *rig, uint32_t worker)
{
    for (uint32_t i = 0; i < 10; i++)
        commit(rig, worker, PROGRAM(REPLACE(14)));
}

/* A guard may forget a delete that is durable everywhere. */
static void an_insert_replays_after_a_delete_that_its_guard_forgot(void **state)
{
    (void)state;
    struct rig *rig = start_without_indexes();
    log_many_blocks(rig, 1);
    commit(rig, 1, PROGRAM(DROP(ORDERED, 2)));
    commit(rig, 0, PROGRAM(GET(ORDERED, 2)));
    commit(rig, 0, PROGRAM(DROP(ORDERED, 4)));
    commit(rig, 0, PROGRAM(ADD(ORDERED, 2)));
    finish(rig);
}

/* The one that replay comes to late is the only one at first, and then the lower of two. */
static void a_record_replays_after_the_writers_in_other_logs(void **state)
{
    (void)state;
    if (!traits().commits_locally)
        skip();
    for (uint32_t has_second = 0; has_second <= 1; has_second++) {
        struct rig *rig = scene_start(3);
        stall_log_of(rig, 0);
        log_many_blocks(rig, 1);
        commit(rig, 1, PROGRAM(SET(HASHED, 0)));
        if (has_second) {
            run(rig, 2, PROGRAM(GET(HASHED, 0)));
            allow_acknowledgements(rig, 2); /* for the heartbeat */
            run(rig, 2, PROGRAM(SET(HASHED, 2)));
        }
        run(rig, 0, PROGRAM(SET(HASHED, 0), SET(HASHED, 2)));
        resume_log_of(rig, 0);
        await_acknowledgements(rig, 0);
        finish(rig);
    }
}

/* What it read was durable by then, so it waited for its own log alone. */
static void salvage_gives_up_a_local_commit_that_read_what_is_lost(void **state)
{
    (void)state;
    if (!traits().own_logs)
        skip();
    struct rig *rig = start_in_any_order();
    commit(rig, 1, PROGRAM(SET(HASHED, 0)));
    commit(rig, 0, PROGRAM(GET(HASHED, 0)));
    uint32_t reader = commit(rig, 0, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    uint32_t blind = commit(rig, 0, PROGRAM(REPLACE(0)));
    commit(rig, 1, PROGRAM(SET(HASHED, 4)));
    scene_crash(rig, CRASH_POWER_BARE);
    disk_flip(rig->disk, files_of_log(1), SECTOR + 100);
    oracle_forgive(&rig->history);
    rig_set(rig, "salvage", "on");
    scene_open(rig);
    assert_false(is_recovered(rig, reader));
    assert_int_equal(is_recovered(rig, blind), traits().blind_writes_overtake);
    rig_free(rig);
}

static void only_a_blind_write_passes_the_write_that_it_replaces(void **state)
{
    (void)state;
    const struct program others[] = {
        STEPS(REPLACE(0), GET(HASHED, 2)),           STEPS(GET(HASHED, 0), REPLACE(0)),
        STEPS(REPLACE(0), GET(HASHED, 1)),           STEPS(REPLACE(0), ADD(HASHED, 3)),
        STEPS(REPLACE(0), {PUT, ORDERED, .key = 0}),
    };
    struct rig *rig = start_in_any_order();
    stall_log_of(rig, 1);
    run(rig, 1, PROGRAM(REPLACE(0), REPLACE(4)));
    uint32_t first = rig->history.count;
    for (uint32_t i = 0; i < COUNT_OF(others); i++)
        run(rig, 0, others[i]);
    uint32_t blind = run(rig, 0, PROGRAM(REPLACE(0), REPLACE(5), REPLACE(0)));
    if (traits().blind_writes_overtake)
        await_acknowledgement_of(rig, blind);
    allow_acknowledgements(rig, 0);
    assert_int_equal(is_acknowledged(rig, blind), traits().blind_writes_overtake);
    for (uint32_t id = first; id < blind; id++)
        assert_false(is_acknowledged(rig, id));
    finish(rig);
}

/* Where the control lets others write the row meanwhile, the put must be ordered after them. */
static void a_blind_write_loses_to_no_writer_and_replays_last(void **state)
{
    (void)state;
    struct rig *rig = bare_scene();
    scene_open(rig);
    /* A log that is held in a sync has no heartbeat, which would order the put anyway. */
    stall_log_of(rig, 0);
    run(rig, 2, PROGRAM(SET(HASHED, 4)));
    allow_acknowledgements(rig, 2);
    struct actor blind, other;
    assert_non_null(actor_hold(&blind, rig, 0, PROGRAM(REPLACE(0)), "program.step", 0));
    for (uint32_t i = 0; i < 3; i++)
        run(rig, 1, PROGRAM(SET(HASHED, 2)));
    actor_start(&other, rig, 1, PROGRAM(SET(HASHED, 0)));
    bool was_passed = actor_is_done(&other);
    actor_finish(&blind);
    actor_finish(&other);
    resume_log_of(rig, 0);
    if (was_passed && !traits().multi_version)
        assert_int_equal(rig->workers[0].runs, 1);
    await_acknowledgements(rig, 0);
    await_acknowledgements(rig, 1);
    finish(rig);
}

/* The manager would take ten seconds. It may hold the log for a moment, so there are several tries. */
static void an_autonomous_worker_flushes_each_batch_itself(void **state)
{
    (void)state;
    const char *const cases[][2] = {{"group", "1"}, {"autonomous", "1M"}, {"autonomous", "1"}};
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        bool flushes = i == 2;
        struct rig *rig = scene_new(1);
        rig_set(rig, "flush-us", "10000000");
        rig_set(rig, "log-buffer", "1M");
        rig_set(rig, "commit", cases[i][0]);
        rig_set(rig, "commit-batch", cases[i][1]);
        scene_open(rig);
        /* A manager flushes at once what it finds when it starts, so one flush proves nothing. */
        uint64_t rises = 0, last = 0;
        for (uint32_t try = 0; try < (flushes ? 1000 : 8) && rises < 4; try++) {
            usleep(500);
            run(rig, 0, PROGRAM(SET(HASHED, 0)));
            rises += taurus_acknowledged(rig->workers[0].handle) > last;
            last = taurus_acknowledged(rig->workers[0].handle);
        }
        assert_int_equal(rises == 4, flushes);
        finish(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_read_passes_an_unrelated_write_only_on_request),
        cmocka_unit_test(a_call_waits_for_no_earlier_request),
        cmocka_unit_test(a_reply_is_kept_while_later_ones_pass_it),
        cmocka_unit_test(a_request_waits_for_each_of_its_logs),
        cmocka_unit_test(in_order_a_local_commit_waits_behind_a_remote_one),
        cmocka_unit_test(a_local_commit_passes_a_remote_one_and_survives_it),
        cmocka_unit_test(a_row_that_is_durable_everywhere_makes_nobody_wait),
        cmocka_unit_test(a_busy_row_is_remote_only_until_what_it_needed_is_durable),
        cmocka_unit_test(passive_group_commit_waits_for_every_log),
        cmocka_unit_test(the_descriptor_rings_for_a_later_request),
        cmocka_unit_test(a_guard_remembers_the_deletes_of_every_log),
        cmocka_unit_test(a_guard_remembers_a_remote_delete),
        cmocka_unit_test(an_insert_replays_after_a_delete_that_its_guard_forgot),
        cmocka_unit_test(a_record_replays_after_the_writers_in_other_logs),
        cmocka_unit_test(salvage_gives_up_a_local_commit_that_read_what_is_lost),
        cmocka_unit_test(only_a_blind_write_passes_the_write_that_it_replaces),
        cmocka_unit_test(a_blind_write_loses_to_no_writer_and_replays_last),
        cmocka_unit_test(an_autonomous_worker_flushes_each_batch_itself),
    };
    return scene_run_tests(tests, COUNT_OF(tests), traits().logs);
}
