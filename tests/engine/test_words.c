/*
 * Rows that keep their writer and its needs. Worker w writes log w. There are no anchors to hide a
 * missing dependency, and no indexes whose guards could supply one.
 */
#include "logging/schemes/batches.h"
#include "tests/engine/scene.h"

#include <unistd.h>

#define LOGS 4
#define SETTLE_US 1000

static struct rig *start_with(uint32_t logs)
{
    struct rig *rig = scene_new(logs);
    rig->shape.lacks_indexes = true;
    rig_set(rig, "delta", "auto");
    scene_open(rig);
    return rig;
}

static struct rig *start(void)
{
    return start_with(LOGS);
}

static void judge_and_free(struct rig *rig)
{
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

struct edges {
    uint64_t first_lsns[LOGS];
    uint64_t last_lv[LOGS]; /* of log 0 */
};

static void find_edges(void *context, const taurus_record_info *record)
{
    struct edges *edges = context;
    if (!edges->first_lsns[record->log])
        edges->first_lsns[record->log] = record->lsn;
    if (record->log == 0)
        memcpy(edges->last_lv, record->lv, sizeof edges->last_lv);
}

/* Returns the logs whose first record the last one of log 0 waits for, a bit for each. */
static uint64_t awaited_and_free(struct rig *rig)
{
    for (uint32_t worker = 0; worker < LOGS; worker++)
        await_acknowledgements(rig, worker);
    scene_crash(rig, CRASH_POWER_BARE);
    struct edges edges = {0};
    rig_prepare(rig, "read-only");
    assert_int_equal(
        taurus_inspect(rig->db, &(taurus_inspector){.record = find_edges, .context = &edges}),
        TAURUS_OK);
    judge_and_free(rig);
    uint64_t logs = 0;
    for (uint32_t log = 1; log < LOGS; log++)
        logs |= (uint64_t)(edges.first_lsns[log] && edges.first_lsns[log] <= edges.last_lv[log])
                << log;
    return logs;
}

/* Log 2 stalls with a write to row 0. Log 1 syncs one that read it, and wrote row 2. */
static void write_behind_a_stall(struct rig *rig)
{
    stall_log_of(rig, 2);
    run(rig, 2, PROGRAM(SET(HASHED, 0)));
    run_and_flush(rig, 1, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
}

static void expect_to_wait(struct rig *rig, uint32_t worker, uint32_t id)
{
    allow_acknowledgements(rig, worker);
    assert_false(is_acknowledged(rig, id));
}

/* The last program of worker 0 is in its log, is not acknowledged, and is not recovered. */
static void expect_skip_and_free(struct rig *rig, struct program program)
{
    uint32_t id = run_and_flush(rig, 0, program);
    expect_to_wait(rig, 0, id);
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    assert_false(is_recovered(rig, id));
    rig_free(rig);
}

static void a_record_waits_for_its_direct_predecessors_alone(void **state)
{
    (void)state;
    struct rig *rig = start();
    write_behind_a_stall(rig);
    commit(rig, 3, PROGRAM(SET(HASHED, 6)));
    run(rig, 0, PROGRAM(GET(HASHED, 2), SET(HASHED, 4)));
    resume_log_of(rig, 2);
    assert_int_equal(awaited_and_free(rig), 1 << 1);
}

static void a_writer_without_needs_still_comes_first(void **state)
{
    (void)state;
    struct rig *rig = start();
    commit(rig, 1, PROGRAM(SET(HASHED, 2)));
    for (int i = 0; i < 3; i++)
        commit(rig, 1, PROGRAM(SET(HASHED, 6)));
    commit(rig, 0, PROGRAM(GET(HASHED, 2), SET(HASHED, 4)));
    assert_int_equal(awaited_and_free(rig), 1 << 1);
}

static void what_follows_a_skipped_record_is_skipped(void **state)
{
    (void)state;
    struct rig *rig = start();
    write_behind_a_stall(rig);
    run_and_flush(rig, 3, PROGRAM(GET(HASHED, 2), SET(HASHED, 6)));
    expect_skip_and_free(rig, PROGRAM(GET(HASHED, 6), SET(HASHED, 4)));
}

static void a_later_predecessor_in_its_log_does_not_hide_a_skipped_one(void **state)
{
    (void)state;
    struct rig *rig = start();
    write_behind_a_stall(rig);
    run_and_flush(rig, 1, PROGRAM(SET(HASHED, 6)));
    expect_skip_and_free(rig, PROGRAM(GET(HASHED, 2), GET(HASHED, 6), SET(HASHED, 4)));
}

/* The skipped one comes last, when the record has no room left to name it. */
static void a_record_with_too_many_predecessors_is_skipped_too(void **state)
{
    (void)state;
    enum { FIRST = 100, LAST = FIRST + MAX_PREDECESSORS };
    struct rig *rig = start();
    write_behind_a_stall(rig);
    stall_log_of(rig, 3);
    for (int key = FIRST; key < LAST; key++)
        run(rig, 3, PROGRAM(ADD(ORDERED, key)));
    uint32_t id = run_and_flush(
        rig, 0, PROGRAM(LIST(FIRST, LAST - FIRST, 0), GET(HASHED, 2), SET(HASHED, 4)));
    resume_log_of(rig, 3);
    await_acknowledgements(rig, 3);
    expect_to_wait(rig, 0, id);
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    assert_false(is_recovered(rig, id));
    rig_free(rig);
}

static void a_read_waits_for_all_that_its_writer_needs(void **state)
{
    (void)state;
    for (taurus_order order = TAURUS_IN_ORDER; order <= TAURUS_ANY_ORDER; order++) {
        struct rig *rig = start();
        assert_int_equal(taurus_worker_order(rig->workers[0].handle, order), TAURUS_OK);
        stall_log_of(rig, 2);
        run(rig, 2, PROGRAM(SET(HASHED, 8)));
        allow_acknowledgements(rig, 2); /* so that the next write is in the open batch */
        write_behind_a_stall(rig);
        uint32_t id = run(rig, 0, PROGRAM(GET(HASHED, 2)));
        expect_to_wait(rig, 0, id);
        resume_log_of(rig, 2);
        await_acknowledgements(rig, 0);
        judge_and_free(rig);
    }
}

static void a_read_waits_for_a_writer_that_has_needs(void **state)
{
    (void)state;
    struct rig *rig = start();
    stall_log_of(rig, 1);
    stall_log_of(rig, 2);
    run(rig, 2, PROGRAM(SET(HASHED, 0)));
    run(rig, 1, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    uint32_t id = run(rig, 0, PROGRAM(GET(HASHED, 2)));
    resume_log_of(rig, 2);
    await_acknowledgements(rig, 2);
    expect_to_wait(rig, 0, id);
    judge_and_free(rig);
}

/* The writer on log 1 is skipped for its LV, which has the reader on log 2. */
static void needs_cover_the_writers_lv(void **state)
{
    (void)state;
    if (!traits().orders_write_after_read)
        skip();
    struct rig *rig = start();
    stall_log_of(rig, 2);
    run(rig, 2, PROGRAM(GET(HASHED, 0), SET(HASHED, 6)));
    run_and_flush(rig, 1, PROGRAM(SET(HASHED, 0)));
    expect_skip_and_free(rig, PROGRAM(GET(HASHED, 0), SET(HASHED, 4)));
}

/* The row is kept busy by other logs meanwhile, so its needs are never empty. */
static void a_row_forgets_a_log_once_that_has_caught_up(void **state)
{
    (void)state;
    struct rig *rig = start();
    write_behind_a_stall(rig);
    resume_log_of(rig, 2);
    for (int i = 0; i < 3; i++) {
        commit(rig, 2, PROGRAM(SET(HASHED, 8)));
        run(rig, i % 2, PROGRAM(SET(HASHED, 2)));
    }
    stall_log_of(rig, 2);
    run(rig, 2, PROGRAM(SET(HASHED, 8)));
    commit(rig, 0, PROGRAM(SET(HASHED, 2)));
    commit(rig, 1, PROGRAM(SET(HASHED, 2)));
    judge_and_free(rig);
}

/* Workers 0 and 3 share a log. Its manager tries again and again, and cannot pass the held one. */
static void a_batch_that_is_not_durable_is_never_forgotten(void **state)
{
    (void)state;
    struct rig *rig = start_with(3);
    struct actor held;
    assert_non_null(actor_hold(&held, rig, 3, PROGRAM(SET(HASHED, 8)), "log.reserved", 0));
    run(rig, 0, PROGRAM(SET(HASHED, 0)));
    run_and_flush(rig, 1, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    allow_acknowledgements(rig, 0);
    expect_to_wait(rig, 2, run(rig, 2, PROGRAM(GET(HASHED, 2))));
    actor_finish(&held);
    await_acknowledgements(rig, 2);
    judge_and_free(rig);
}

/*
 * Worker 0's first ticket needs a batch of log 1, whose number then comes round again. No flush is due
 * for ten seconds, so the worker must ask for the one that it seems to need.
 */
static void wait_after_commits_in_log_1(struct rig *rig, int commits)
{
    usleep(SETTLE_US); /* a manager that has not slept yet flushes at once */
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    run(rig, 0, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    for (int i = 0; i < commits; i++) {
        commit(rig, 1, PROGRAM(SET(HASHED, 4)));
        if (i == 2)
            run(rig, 0, PROGRAM(SET(HASHED, 6))); /* its ticket has dropped that batch */
    }
    for (int i = 0; i < 2; i++) { /* the first may use up a request for a flush */
        usleep(SETTLE_US);
        run(rig, 1, PROGRAM(SET(HASHED, 4)));
    }
    assert_int_equal(taurus_wait(rig->workers[0].handle, 5 * NS_PER_S), TAURUS_OK);
    assert_int_equal(taurus_acknowledged(rig->workers[0].handle),
                     taurus_submitted(rig->workers[0].handle));
}

static void a_wait_hurries_a_log_whose_batch_number_has_come_round(void **state)
{
    (void)state;
    /* How many batches a commit closes depends on the manager's timing, so each count gets a try. */
    for (int commits = BATCH_NUMBERS / 3; commits <= BATCH_NUMBERS; commits++) {
        struct rig *rig = scene_new(LOGS);
        rig->shape.lacks_indexes = true;
        rig_set(rig, "delta", "auto");
        rig_set(rig, "flush-us", "10000000");
        scene_open(rig);
        wait_after_commits_in_log_1(rig, commits);
        judge_and_free(rig);
    }
}

static void a_writer_waits_for_its_readers_logs_and_no_others(void **state)
{
    (void)state;
    if (!traits().orders_write_after_read)
        skip();
    struct rig *rig = start();
    commit(rig, 1, PROGRAM(GET(HASHED, 0), SET(HASHED, 2)));
    commit(rig, 2, PROGRAM(SET(HASHED, 4)));
    commit(rig, 3, PROGRAM(GET(HASHED, 0), SET(HASHED, 6)));
    commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    assert_int_equal(awaited_and_free(rig), 1 << 1 | 1 << 3);
}

static void a_writer_waits_for_a_reader_in_a_later_batch(void **state)
{
    (void)state;
    if (!traits().orders_write_after_read)
        skip();
    struct rig *rig = start();
    for (uint16_t worker = 1; worker < LOGS; worker++)
        commit(rig, worker, PROGRAM(GET(HASHED, 0), SET(HASHED, 2 * worker)));
    commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    assert_int_equal(awaited_and_free(rig), 1 << 1 | 1 << 2 | 1 << 3);
}

static void a_split_hands_on_the_readers_of_several_logs(void **state)
{
    (void)state;
    if (!traits().orders_write_after_read)
        skip();
    struct rig *rig = start();
    commit(rig, 1, PROGRAM(LIST(500, 8, 0), SET(HASHED, 0)));
    commit(rig, 2, PROGRAM(LIST(500, 8, 0), SET(HASHED, 2)));
    commit(rig, 3, PROGRAM(ADD_MANY(100, 100)));
    commit(rig, 0, PROGRAM(ADD(ORDERED, 503)));
    assert_int_equal(awaited_and_free(rig), 1 << 1 | 1 << 2);
}

static void a_guard_keeps_the_deletes_of_several_logs(void **state)
{
    (void)state;
    struct rig *rig = start();
    commit(rig, 1, PROGRAM(DROP(ORDERED, 2)));
    commit(rig, 2, PROGRAM(DROP(ORDERED, 4)));
    commit(rig, 0, PROGRAM(LIST(0, 8, KEYS_ONLY), SET(HASHED, 0)));
    assert_int_equal(awaited_and_free(rig), 1 << 1 | 1 << 2);
}

static void what_follows_a_skipped_delete_is_skipped(void **state)
{
    (void)state;
    struct rig *rig = start();
    stall_log_of(rig, 2);
    run(rig, 2, PROGRAM(SET(HASHED, 0)));
    run_and_flush(rig, 1, PROGRAM(GET(HASHED, 0), DROP(ORDERED, 2)));
    expect_skip_and_free(rig, PROGRAM(GET(ORDERED, 2), SET(HASHED, 4)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_record_waits_for_its_direct_predecessors_alone),
        cmocka_unit_test(a_writer_without_needs_still_comes_first),
        cmocka_unit_test(what_follows_a_skipped_record_is_skipped),
        cmocka_unit_test(a_later_predecessor_in_its_log_does_not_hide_a_skipped_one),
        cmocka_unit_test(a_record_with_too_many_predecessors_is_skipped_too),
        cmocka_unit_test(a_read_waits_for_all_that_its_writer_needs),
        cmocka_unit_test(a_read_waits_for_a_writer_that_has_needs),
        cmocka_unit_test(needs_cover_the_writers_lv),
        cmocka_unit_test(a_row_forgets_a_log_once_that_has_caught_up),
        cmocka_unit_test(a_batch_that_is_not_durable_is_never_forgotten),
        cmocka_unit_test(a_wait_hurries_a_log_whose_batch_number_has_come_round),
        cmocka_unit_test(a_writer_waits_for_its_readers_logs_and_no_others),
        cmocka_unit_test(a_writer_waits_for_a_reader_in_a_later_batch),
        cmocka_unit_test(a_split_hands_on_the_readers_of_several_logs),
        cmocka_unit_test(a_guard_keeps_the_deletes_of_several_logs),
        cmocka_unit_test(what_follows_a_skipped_delete_is_skipped),
    };
    return scene_run_tests(tests, COUNT_OF(tests), scheme_has_option("delta"));
}
