/* The promise under chosen faults, for every variant that has a log. */
#include "tests/engine/scene.h"

#include <errno.h>

static void no_result_leaves_before_what_it_saw_is_durable(void **state)
{
    (void)state;
    const struct program cases[][2] = {
        {STEPS(SET(HASHED, 0)), STEPS(GET(HASHED, 0))},
        {STEPS(SET(HASHED, 0)), STEPS(GET(HASHED, 0), SET(HASHED, 2), UNDO)},
        {STEPS(SET(HASHED, 0)), STEPS(GET(HASHED, 0), SET(HASHED, 2))},
        {STEPS(ADD(HASHED, 1)), STEPS(ADD(HASHED, 1))},
        {STEPS(DROP(HASHED, 0)), STEPS(GET(HASHED, 0))},
        {STEPS(DROP(HASHED, 0)), STEPS(ADD(HASHED, 0), UNDO)},
        {STEPS(DROP(ORDERED, 0)), STEPS(DROP(ORDERED, 0))},
        {STEPS(DROP(ORDERED, 2)), STEPS(LIST(1, 2, 0))},
        {STEPS(DROP(ORDERED, 2)), STEPS(LIST(KEYS, 4, BY_COLOR | KEYS_ONLY))},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        scene_describe("case %u", i);
        struct rig *rig = scene_start(2);
        stall_log_of(rig, 0);
        run(rig, 0, cases[i][0]);
        uint32_t reader = run(rig, 1, cases[i][1]);
        allow_acknowledgements(rig, 1);
        assert_false(is_acknowledged(rig, reader));
        if (i % 2) {
            resume_log_of(rig, 0);
            await_acknowledgements(rig, 1);
        }
        scene_crash_and_judge(rig, CRASH_POWER_BARE);
        rig_free(rig);
    }
}

/* Worker 2 shares the log. No flush, and no marker, may pass a record that is not there yet. */
static void a_flush_allows_for_a_writer_in_flight(void **state)
{
    (void)state;
    const char *point = "";
    for (uint32_t turn = 0; point; turn++) {
        struct rig *rig = scene_start(2);
        struct actor slow, fast;
        point = actor_hold(&slow, rig, 0, PROGRAM(SET(HASHED, 0)), "*", turn / 2);
        scene_describe("held at %s", point ? point : "no point");
        actor_start(&fast, rig, 2, PROGRAM(SET(HASHED, 2)));
        if (actor_is_done(&fast))
            allow_acknowledgements(rig, 2);
        if (turn % 2)
            stall_log_of(rig, 0);
        actor_finish(&slow);
        actor_finish(&fast);
        allow_acknowledgements(rig, 0);
        scene_crash_and_judge(rig, CRASH_POWER_BARE);
        rig_free(rig);
    }
}

/*
 * The held writer's lower bound is far behind PLV, and stops the flushing. Records of about 2K then
 * fill the ring, so that its own must wait for room. Under a latch, the others could not.
 */
static void a_stale_bound_neither_lowers_plv_nor_blocks_the_ring(void **state)
{
    (void)state;
    if (traits().reserves_under_latch)
        skip();
    const struct program three_rows = STEPS({UPDATE, HASHED, .key = 0, .count = 6});
    struct rig *rig = scene_new(1);
    rig->shape.row_size = MAX_TEST_ROW;
    rig->padding = MAX_PADDING;
    rig_set(rig, "payload", "row");
    scene_open(rig);
    commit(rig, 1, three_rows);
    uint32_t reader = run(rig, 2, PROGRAM(GET(HASHED, 2)));
    struct actor slow;
    assert_non_null(actor_hold(&slow, rig, 0, PROGRAM({UPDATE, ORDERED, .key = 0, .count = 16}),
                               "log.bounded", 0));
    for (int i = 0; i < 7; i++)
        run(rig, 1, three_rows);
    allow_acknowledgements(rig, 1);
    await_acknowledgements(rig, 2);
    assert_true(is_acknowledged(rig, reader));
    actor_finish(&slow);
    await_acknowledgements(rig, 0);
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

/* The submit itself may already report it. */
static uint32_t run_into_the_fault(struct rig *rig)
{
    uint32_t id = rig_add(rig, 0, PROGRAM(SET(HASHED, 0)));
    (void)rig_submit(rig, id, 1);
    assert_int_equal(taurus_wait(rig->workers[0].handle, TAURUS_FOREVER), TAURUS_IO);
    return id;
}

static void a_failed_write_or_sync_is_final(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        struct rig *rig = scene_start(1);
        int error = i % 2 ? EIO : ENOSPC;
        commit(rig, 0, PROGRAM(SET(HASHED, 0)));
        disk_arm(rig->disk,
                 (struct disk_fault){i / 2 ? DISK_WRITE : DISK_SYNC, LOG_FILES, .error = error});
        uint32_t unlucky = run_into_the_fault(rig);
        assert_non_null(strstr(taurus_worker_error(rig->workers[0].handle), strerror(error)));

        uint32_t later = rig_add(rig, 1, PROGRAM(SET(HASHED, 2)));
        assert_int_equal(rig_submit(rig, later, 1), TAURUS_IO);
        assert_int_equal(rig_close_workers(rig), TAURUS_IO);
        assert_int_equal(taurus_checkpoint(rig->db), TAURUS_IO);
        assert_int_equal(taurus_close(rig->db), TAURUS_IO);
        assert_false(is_acknowledged(rig, unlucky) || is_acknowledged(rig, later));
        scene_crash_and_judge(rig, CRASH_POWER);
        rig_free(rig);
    }
}

/* A checkpoint, two openings, and several segments, of which the last holds unsynced records. */
static struct rig *killed_with_a_past(void)
{
    struct rig *rig = scene_new(2);
    rig_set(rig, "segment-bytes", "32K");
    scene_open(rig);
    commit(rig, 0, PROGRAM(ADD(ORDERED, 1)));
    assert_int_equal(taurus_checkpoint(rig->db), TAURUS_OK);
    commit(rig, 1, PROGRAM(DROP(ORDERED, 2)));
    scene_crash(rig, CRASH_POWER_BARE);
    scene_open(rig);
    for (uint32_t i = 0; i < 8; i++)
        commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    disk_arm(rig->disk, (struct disk_fault){.ops = DISK_SYNC, .pattern = LOG_FILES});
    run_into_the_fault(rig);
    scene_crash(rig, CRASH_KILL);
    return rig;
}

static void a_read_error_is_never_the_end_of_a_log(void **state)
{
    (void)state;
    struct rig *rig = killed_with_a_past();
    uint32_t skip = 0;
    for (bool struck = true; struck; skip++) {
        disk_arm(rig->disk, (struct disk_fault){DISK_OPEN | DISK_READ, .skip = skip, .error = EIO});
        taurus_status status = rig_open(rig, "read-only");
        struck = disk_struck(rig->disk);
        assert_int_equal(status, struck ? TAURUS_IO : TAURUS_OK);
        rig_stop(rig, CRASH_KILL);
    }
    assert_true(skip > 10);
    rig_free(rig);
}

/* Whatever an open has shown, even one that writes nothing, a power cut must not take back. */
static void what_is_found_after_a_kill_is_made_durable(void **state)
{
    (void)state;
    const char *const modes[] = {"open", "read-only"};
    for (uint32_t i = 0; i < COUNT_OF(modes); i++) {
        scene_describe("mode %s", modes[i]);
        struct rig *rig = killed_with_a_past();
        assert_int_equal(rig_open(rig, modes[i]), TAURUS_OK);
        scene_adopt(rig);
        scene_crash_and_judge(rig, CRASH_POWER_BARE);
        rig_free(rig);
    }
}

/* Cuts the power before each change that a restart, a checkpoint and a close make to the disk. */
static void a_cut_at_every_step_of_restart_checkpoint_and_close(void **state)
{
    (void)state;
    uint32_t skip = 0;
    for (bool struck = true; struck; skip += SWEEP_STRIDE) {
        scene_describe("cut after %u operations", skip);
        struct rig *rig = killed_with_a_past();
        disk_arm(rig->disk, (struct disk_fault){DISK_ANY & ~(DISK_OPEN | DISK_READ), .skip = skip});
        if (rig_open(rig, "open") == TAURUS_OK) {
            scene_adopt(rig);
            (void)rig_submit(rig, rig_add(rig, 1, PROGRAM(SET(HASHED, 0))), 1);
            (void)rig_close_workers(rig);
            (void)taurus_checkpoint(rig->db);
            (void)taurus_close(rig->db);
        }
        struck = disk_struck(rig->disk);
        scene_crash_and_judge(rig, skip % 2 ? CRASH_POWER : CRASH_POWER_BARE);
        rig_free(rig);
    }
    assert_true(skip > 20);
}

/* While one thread sits on the first record, others take the later ones of its log. */
static void replay_waits_for_records_that_are_taken_but_unfinished(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    run(rig, 0, PROGRAM(SET(HASHED, 0)));
    for (uint16_t i = 0; i < 200; i++)
        run(rig, 0, PROGRAM(ADD(HASHED, 100 + i)));
    await_acknowledgements(rig, 0);
    commit(rig, 1, PROGRAM(SET(HASHED, 0)));
    scene_crash(rig, CRASH_POWER_BARE);
    rig_set(rig, "threads", "4");
    rig_set(rig, "replay", "parallel");
    uint32_t trap = pause_trap((struct trap){"replay.applying", .action = pause_doze});
    scene_open(rig);
    assert_non_null(pause_sprung(trap));
    rig_free(rig);
}

/* Timestamps, TIDs and GSNs of one opening must not be compared with those of another. */
static void writes_after_a_restart_win_over_earlier_ones(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    for (uint32_t writes = 6; writes > 0; writes /= 2) {
        for (uint32_t i = 0; i < writes; i++)
            commit(rig, i % 2,
                   PROGRAM(GET(HASHED, 2), SET(HASHED, 0), DROP(HASHED, 4), ADD(HASHED, 4)));
        scene_crash(rig, CRASH_POWER);
        scene_open(rig);
    }
    rig_free(rig);
}

/* More than the manifest has room for, so one restart must take a checkpoint. */
static void many_restarts_without_a_checkpoint(void **state)
{
    (void)state;
    struct rig *rig = scene_start(1);
    for (uint32_t i = 0; i < 35; i++) {
        commit(rig, 0, PROGRAM(SET(HASHED, 0)));
        scene_crash(rig, CRASH_POWER);
        scene_open(rig);
    }
    assert_int_equal(disk_count_files(rig->disk, CHECKPOINT_FILES), 1);
    rig_free(rig);
}

static void a_spoiled_version_is_damage_that_salvage_gets_past(void **state)
{
    (void)state;
    struct rig *rig = scene_start(1);
    commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    scene_crash(rig, CRASH_POWER_BARE);
    disk_flip(rig->disk, LOG_FILES, 13);
    assert_int_equal(rig_open(rig, "read-only"), TAURUS_DAMAGED);
    rig_stop(rig, CRASH_KILL);
    oracle_forgive(&rig->history);
    rig_set(rig, "salvage", "on");
    scene_open(rig);
    rig_free(rig);
}

/* Each commit that waited for flush-us would take ten seconds, and the scene would hang. */
static void a_waiter_does_not_wait_for_the_flush_interval(void **state)
{
    (void)state;
    struct rig *rig = scene_new(2);
    rig_set(rig, "flush-us", "10000000");
    rig_set(rig, "epoch-ms", "3");
    scene_open(rig);
    for (uint32_t i = 0; i < 20; i++)
        commit(rig, i % 2, PROGRAM(SET(HASHED, 0)));
    rig_free(rig);
}

static void a_disk_with_large_sectors_is_said_not_to_keep_the_promise(void **state)
{
    (void)state;
    for (uint64_t bytes = SECTOR; bytes <= UINT64_C(2) * SECTOR; bytes *= 2) {
        struct rig *rig = scene_new(1);
        disk_claim_sectors(rig->disk, bytes);
        scene_open(rig);
        assert_int_equal(strstr(taurus_get(rig->db, "notes"), "sectors of") != NULL,
                         bytes > SECTOR);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_result_leaves_before_what_it_saw_is_durable),
        cmocka_unit_test(a_flush_allows_for_a_writer_in_flight),
        cmocka_unit_test(a_stale_bound_neither_lowers_plv_nor_blocks_the_ring),
        cmocka_unit_test(a_failed_write_or_sync_is_final),
        cmocka_unit_test(a_read_error_is_never_the_end_of_a_log),
        cmocka_unit_test(what_is_found_after_a_kill_is_made_durable),
        cmocka_unit_test(a_cut_at_every_step_of_restart_checkpoint_and_close),
        cmocka_unit_test(replay_waits_for_records_that_are_taken_but_unfinished),
        cmocka_unit_test(writes_after_a_restart_win_over_earlier_ones),
        cmocka_unit_test(a_waiter_does_not_wait_for_the_flush_interval),
        cmocka_unit_test(a_disk_with_large_sectors_is_said_not_to_keep_the_promise),
        cmocka_unit_test(many_restarts_without_a_checkpoint),
        cmocka_unit_test(a_spoiled_version_is_damage_that_salvage_gets_past),
    };
    return scene_run_tests(tests, COUNT_OF(tests), traits().logs);
}
