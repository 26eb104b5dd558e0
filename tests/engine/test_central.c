/* Combined reservations, and flushes and readings that several threads share. */
#include "logging/log_combiner.h"
#include "tests/engine/scene.h"

/* Its records are long, and its blocks short. */
static struct rig *new_scene(const char *combine)
{
    struct rig *rig = scene_new(2);
    rig->padding = MAX_PADDING;
    rig->shape.row_size = MAX_TEST_ROW;
    rig_set(rig, "payload", "row");
    rig_set(rig, "combine", combine);
    return rig;
}

static void finish(struct rig *rig)
{
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

static struct program update(uint16_t key)
{
    return PROGRAM(SET(HASHED, key));
}

/* The three that have joined stand still, so the fourth must stop counting on the first of them. */
static void one_fetch_add_serves_all_who_have_joined(void **state)
{
    (void)state;
    struct rig *rig = new_scene("always");
    scene_open(rig);
    struct actor held[3];
    for (uint16_t i = 0; i < 3; i++)
        assert_non_null(actor_hold(&held[i], rig, i, update(2 * i), "combiner.joined", 0));
    uint32_t last = run(rig, 3, update(6));
    assert_int_equal(rig_stat(rig, "combined_records"), 3);

    /* Its record lies after theirs, which are still unfilled. */
    for (uint32_t i = 3; i-- > 0;) {
        allow_acknowledgements(rig, 3);
        assert_false(is_acknowledged(rig, last));
        actor_finish(&held[i]);
    }
    for (uint32_t i = 0; i < 4; i++)
        await_acknowledgements(rig, i);
    finish(rig);
}

static void commit_until(struct rig *rig, uint32_t worker, uint64_t lsn)
{
    /* Two rows take turns, so that no commit depends on the one just before it, and has a hot row. */
    for (uint16_t i = 0; rig_stat(rig, "log_bytes_of_log_0") < lsn; i++)
        commit(rig, worker, update(i % 2 ? 0 : 8));
}

static void a_lone_worker_seldom_looks_for_company(void **state)
{
    (void)state;
    struct rig *rig = new_scene("auto");
    scene_open(rig);
    uint32_t first = pause_trap((struct trap){"combiner.joined", .action = pause_doze});
    uint32_t second = pause_trap((struct trap){"combiner.joined", .skip = 1, .action = pause_doze});
    commit_until(rig, 0, 4 * FIRST_BYTES_ALONE);
    assert_non_null(pause_sprung(first));
    assert_null(pause_sprung(second));
    finish(rig);
}

static void a_held_latch_calls_in_all_but_those_with_hot_rows(void **state)
{
    (void)state;
    struct rig *rig = new_scene("auto");
    rig_set(rig, "log-buffer", "64K");
    scene_open(rig);
    commit_until(rig, 0, FIRST_BYTES_ALONE);
    struct actor serving, cold, hot;
    assert_non_null(actor_hold(&serving, rig, 0, update(2), "combiner.gathered", 0));
    assert_non_null(actor_hold(&cold, rig, 1, update(4), "combiner.joined", 0));
    assert_null(actor_hold(&hot, rig, 2, update(0), "combiner.joined", 0));
    actor_finish(&hot);
    actor_finish(&serving);
    actor_finish(&cold);
    for (uint32_t i = 0; i < 3; i++)
        await_acknowledgements(rig, i);
    finish(rig);
}

/* One flush takes all the records, and the flusher that gets the second block is late. */
static void a_flush_waits_for_its_slowest_flusher(void **state)
{
    (void)state;
    struct rig *rig = new_scene("auto");
    rig_set(rig, "flushers", "3");
    rig_set(rig, "flush-us", "10000000");
    rig_set(rig, "log-buffer", "256K");
    scene_open(rig);
    for (uint32_t job = 1; job < 3; job++)
        pause_trap((struct trap){"gang.took_job", .skip = job, .action = pause_doze});
    for (uint16_t i = 0; i < 12; i++)
        run(rig, 0, update(2 * (i % 8)));
    await_acknowledgements(rig, 0);
    assert_true(rig_stat(rig, "shared_blocks") >= 3);
    finish(rig);
}

static void expect_ring(const char *logs, const char *given, const char *expected)
{
    struct rig *rig = new_scene("auto");
    rig_set(rig, "logs", logs);
    rig_set(rig, "log-buffer", given);
    scene_open(rig);
    char text[OPTION_VALUE_BYTES];
    assert_int_equal(taurus_get_option(rig->db, "log-buffer", text, sizeof text), TAURUS_OK);
    assert_string_equal(text, expected);
    rig_stop(rig, CRASH_KILL);
    rig_free(rig);
}

static void the_ring_grows_with_the_stripes_unless_its_size_is_given(void **state)
{
    (void)state;
    expect_ring("2", "auto", "16777216");
    expect_ring("8", "auto", "33554432");
    expect_ring("8", "64K", "65536");
}

/* Leaves a log of many blocks, which several threads will read. */
static struct rig *long_log(void)
{
    struct rig *rig = new_scene("auto");
    rig_set(rig, "threads", "4");
    rig_set(rig, "replay", "parallel");
    scene_open(rig);
    for (uint16_t i = 0; i < 12; i++)
        commit(rig, i % SCENE_WORKERS, update(2 * (i % 3)));
    return rig;
}

static void several_threads_read_the_log(void **state)
{
    (void)state;
    struct rig *rig = long_log();
    scene_crash(rig, CRASH_POWER_BARE);
    uint32_t ahead = pause_trap((struct trap){"gang.took_job", .skip = 5, .action = pause_doze});
    assert_int_equal(rig_open(rig, "read-only"), TAURUS_OK);
    assert_non_null(pause_sprung(ahead));
    scene_judge(rig);
    rig_free(rig);
}

/* The byte is in the payload of the third block, and the next block proves that it was durable. */
static void damage_is_found_by_any_reader(void **state)
{
    (void)state;
    struct rig *rig = long_log();
    scene_crash(rig, CRASH_POWER_BARE);
    disk_flip(rig->disk, files_of_log(0), 3 * SECTOR + sizeof(struct block_header) + 500);
    assert_int_equal(rig_open(rig, "read-only"), TAURUS_DAMAGED);
    assert_non_null(strstr(taurus_error(rig->db), "is damaged at offset 12288"));
    rig_stop(rig, CRASH_KILL);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_fetch_add_serves_all_who_have_joined),
        cmocka_unit_test(a_lone_worker_seldom_looks_for_company),
        cmocka_unit_test(a_held_latch_calls_in_all_but_those_with_hot_rows),
        cmocka_unit_test(a_flush_waits_for_its_slowest_flusher),
        cmocka_unit_test(the_ring_grows_with_the_stripes_unless_its_size_is_given),
        cmocka_unit_test(several_threads_read_the_log),
        cmocka_unit_test(damage_is_found_by_any_reader),
    };
    return scene_run_tests(tests, COUNT_OF(tests), scheme_has_option("combine"));
}
