/* Transactions that need not get in each other's way: readers and writers, and unrelated deletes. */
#include "tests/engine/scene.h"

enum { X = 0, Y = 2, Z = 4 }; /* keys */
enum { READER, WRITER };      /* workers */

static bool control_is(const char *name)
{
    return !strcmp(taurus_build_info()->cc, name);
}

/* The reader's procedure has been seen to only read. */
static struct rig *start_with_reader(void)
{
    struct rig *rig = scene_start(2);
    commit(rig, WRITER, PROGRAM(SET(HASHED, Z)));
    commit(rig, READER, PROGRAM(GET(HASHED, Z)));
    return rig;
}

static void judge_and_free(struct rig *rig)
{
    await_acknowledgements(rig, READER);
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

/* The writer commits after the reader's first step, and would hang if it had to wait. Returns the reader's runs. */
static uint32_t runs_around(struct rig *rig, struct program reading, struct program writing)
{
    struct actor reader;
    uint32_t before = rig->workers[READER].runs;
    assert_non_null(actor_hold(&reader, rig, READER, reading, "program.step", 0));
    commit(rig, WRITER, writing);
    actor_finish(&reader);
    return rig->workers[READER].runs - before;
}

/* Lets an actor that is held go on, and holds it again at that point. */
static void move_on_to(struct actor *actor, const char *point)
{
    uint32_t next = pause_trap((struct trap){point, .thread = 1 + actor->worker});
    pause_release(actor->trap);
    await_trap(actor->trap = next);
}

static void a_reader_keeps_no_writer_out(void **state)
{
    (void)state;
    if (control_is("wait_die"))
        skip();
    struct rig *rig = start_with_reader();
    assert_int_equal(runs_around(rig, PROGRAM(GET(HASHED, X), GET(HASHED, Y)),
                                 PROGRAM(SET(HASHED, X), SET(HASHED, Y))),
                     2);
    assert_int_equal(rig_stat(rig, "aborts"), 1);
    judge_and_free(rig);
}

static void a_readers_last_row_may_change(void **state)
{
    (void)state;
    if (!control_is("no_wait") && !control_is("mvcc"))
        skip();
    struct rig *rig = start_with_reader();
    assert_int_equal(runs_around(rig, PROGRAM(GET(HASHED, X)), PROGRAM(SET(HASHED, X))), 1);
    judge_and_free(rig);
}

/* In its second run it has locks, or a snapshot, so no writer can make it run a third time. */
static void a_reader_loses_only_once(void **state)
{
    (void)state;
    if (!control_is("no_wait") && !control_is("mvcc"))
        skip();
    struct rig *rig = start_with_reader();
    struct program both = STEPS(SET(HASHED, X), SET(HASHED, Y));
    struct actor reader, writer;
    uint32_t before = rig->workers[READER].runs;
    assert_non_null(actor_hold(&reader, rig, READER, PROGRAM(GET(HASHED, X), GET(HASHED, Y)),
                               "program.step", 0));
    commit(rig, WRITER, both);
    move_on_to(&reader, "txn.lost_shortcut");
    move_on_to(&reader, "program.step");
    if (traits().multi_version)
        commit(rig, WRITER, both);
    else
        assert_non_null(actor_hold(&writer, rig, WRITER, both, "txn.backing_off", 0));
    actor_finish(&reader);
    if (!traits().multi_version)
        actor_finish(&writer);
    assert_int_equal(rig->workers[READER].runs - before, 2);
    await_acknowledgements(rig, WRITER);
    judge_and_free(rig);
}

/* The reader's second row is later than its read time, but its first has not changed. */
static void a_read_time_slides_past_other_rows(void **state)
{
    (void)state;
    if (!traits().multi_version)
        skip();
    struct rig *rig = start_with_reader();
    assert_int_equal(
        runs_around(rig, PROGRAM(GET(HASHED, X), SET(HASHED, Y)), PROGRAM(SET(HASHED, Y))), 1);
    judge_and_free(rig);
}

/* The last commit is ahead of the clock when the reader's second run begins. */
static void a_fixed_read_time_takes_in_what_has_finished(void **state)
{
    (void)state;
    if (!traits().multi_version)
        skip();
    struct rig *rig = start_with_reader();
    struct actor reader;
    assert_non_null(actor_hold(&reader, rig, READER,
                               PROGRAM(GET(HASHED, X), GET(HASHED, Y), GET(HASHED, Z)),
                               "program.step", 0));
    commit(rig, WRITER, PROGRAM(SET(HASHED, X), SET(HASHED, Y)));
    commit(rig, WRITER, PROGRAM(GET(HASHED, Y), SET(HASHED, Z)));
    actor_finish(&reader);
    judge_and_free(rig);
}

/* The first writer of a quiet table fails those who are reading it, and later writers do not. */
static void a_table_is_woken_once(void **state)
{
    (void)state;
    if (!control_is("no_wait"))
        skip();
    struct rig *rig = scene_start(2);
    struct program reading = STEPS(GET(ORDERED, X), SET(HASHED, X));
    for (int i = 0; i < 2; i++)
        commit(rig, READER, PROGRAM(LIST(0, SCENE_KEYS, 0), SET(HASHED, X)));
    assert_int_equal(runs_around(rig, reading, PROGRAM(SET(ORDERED, X))), 2);
    assert_int_equal(runs_around(rig, reading, PROGRAM(SET(ORDERED, Y))), 1);
    judge_and_free(rig);
}

/* The first record must not take in the second writer's column, since that writer is lost. */
static void a_whole_row_is_logged_as_its_writer_left_it(void **state)
{
    (void)state;
    if (!traits().own_logs || !traits().commits_locally || traits().logs_commands)
        skip();
    struct rig *rig = scene_new(2);
    rig_set(rig, "payload", "row");
    scene_open(rig);
    stall_log_of(rig, 1);
    struct actor first;
    assert_non_null(actor_hold(&first, rig, 0, PROGRAM(SET(HASHED, X)), "commit.unlocked", 0));
    run(rig, 1, PROGRAM(SET_SECOND(HASHED, X)));
    actor_finish(&first);
    judge_and_free(rig);
}

/* The rows' entries are in one leaf of each secondary index. */
static void a_delete_waits_for_no_other_delete(void **state)
{
    (void)state;
    if (!traits().own_logs || !traits().commits_locally)
        skip();
    for (uint32_t logs = 2; logs <= 3;
         logs++) { /* Taurus lays its slots out differently for each */
        struct rig *rig = scene_new(logs);
        if (scheme_has_option("delta"))
            rig_set(rig, "delta", "auto");
        scene_open(rig);
        stall_log_of(rig, 1);
        uint32_t lost = run(rig, 1, PROGRAM(DROP(ORDERED, X)));
        uint32_t kept = commit(rig, 0, PROGRAM(DROP(ORDERED, Y)));
        scene_crash_and_judge(rig, CRASH_POWER_BARE);
        assert_true(is_recovered(rig, kept) && !is_recovered(rig, lost));
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reader_keeps_no_writer_out),
        cmocka_unit_test(a_readers_last_row_may_change),
        cmocka_unit_test(a_reader_loses_only_once),
        cmocka_unit_test(a_read_time_slides_past_other_rows),
        cmocka_unit_test(a_fixed_read_time_takes_in_what_has_finished),
        cmocka_unit_test(a_table_is_woken_once),
        cmocka_unit_test(a_whole_row_is_logged_as_its_writer_left_it),
        cmocka_unit_test(a_delete_waits_for_no_other_delete),
    };
    return scene_run_tests(tests, COUNT_OF(tests), true);
}
