/* Salvage of a command that replays differently. The oracle judges what is left. */
#include "platform/notes.h"
#include "tests/engine/scene.h"

#include <stdio.h>
#include <stdlib.h>

#define SALVAGE_ROUNDS 8

static void salvage(struct rig *rig, const char *mode, uint32_t threads)
{
    rig_set(rig, "salvage", "on");
    rig_set(rig, "replay", "parallel");
    rig_set_number(rig, "threads", threads);
    if (rig_open(rig, mode) != TAURUS_OK)
        fail_msg("%s", taurus_error(rig->db));
    rig_set(rig, "salvage", "off");
    scene_judge(rig);
}

static void expect_in_notes(struct rig *rig, const char *words)
{
    if (!strstr(taurus_get(rig->db, "notes"), words))
        fail_msg("no '%s' in: %s", words, taurus_get(rig->db, "notes"));
}

static void give_up_one(enum derailment how)
{
    struct rig *rig = scene_start(SCENE_WORKERS);
    uint32_t before = commit(rig, 0, PROGRAM(SET(HASHED, 0)));
    uint32_t bad = commit(rig, 0, PROGRAM(SET(HASHED, 2), ADD(ORDERED, 1), DROP(ORDERED, 2)));
    uint32_t reader = commit(rig, 1, PROGRAM(GET(HASHED, 2), SET(HASHED, 4)));
    struct program as_data = PROGRAM(GET(HASHED, 4), SET(HASHED, 6));
    as_data.manner = AS_OPEN_TXN;
    uint32_t its_reader = commit(rig, 2, as_data);
    uint32_t unrelated = commit(rig, 3, PROGRAM(GET(HASHED, 0), SET(HASHED, 8)));
    scene_crash(rig, CRASH_KILL);
    scene_open(rig);
    uint32_t later = commit(rig, 0, PROGRAM(SET(HASHED, 10)));
    scene_crash(rig, CRASH_KILL);

    rig->derailments[bad] = how;
    assert_int_equal(rig_open(rig, "read-only"), TAURUS_DAMAGED);
    assert_non_null(strstr(taurus_error(rig->db) + taurus_error_cause(rig->db), "salvage"));
    rig_stop(rig, CRASH_KILL);
    oracle_forgive(&rig->history);
    salvage(rig, "open", 4);
    assert_true(is_recovered(rig, before));
    assert_false(is_recovered(rig, bad) || is_recovered(rig, reader) ||
                 is_recovered(rig, its_reader) || is_recovered(rig, later));
    assert_int_equal(is_recovered(rig, unrelated), traits().replays_by_lv);
    assert_int_equal(rig_stat(rig, "given_up"), traits().replays_by_lv ? 3 : 4);
    expect_in_notes(rig, "procedure 'program' does not replay");
    expect_in_notes(rig, traits().replays_by_lv ? "gave up 3 trans" : "gave up 4 trans");
    expect_in_notes(rig, "1 later openings");

    /* Its placeholder and its entries are gone, and the logs are not read again. */
    scene_adopt(rig);
    commit(rig, 0, PROGRAM(LIST(0, 4, BY_COLOR | KEYS_ONLY), LIST(0, 4, 0), ADD(ORDERED, 1)));
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    assert_null(strstr(taurus_get(rig->db, "notes"), "salvage"));
    rig_free(rig);
}

static void salvage_gives_up_the_command_and_what_may_depend_on_it(void **state)
{
    (void)state;
    give_up_one(WRITES_OTHER_BYTES);
    give_up_one(WRITES_NOTHING);
    give_up_one(REFUSES_AT_THE_END);
}

/* The record in log 1 needs one that was never flushed. The next one there was acknowledged. */
static void salvage_changes_nothing_where_all_replays(void **state)
{
    (void)state;
    if (!traits().replays_by_lv)
        skip();
    struct rig *rig = scene_new(2);
    rig_set(rig, "acknowledge", "any-order");
    scene_open(rig);
    stall_log_of(rig, 0);
    run(rig, 0, PROGRAM(SET(HASHED, 0)));
    run(rig, 1, PROGRAM(SET(HASHED, 0)));
    struct program awaited = PROGRAM(SET(HASHED, 2));
    awaited.way_out = BY_WAITING;
    uint32_t acknowledged = run(rig, 1, awaited);
    scene_crash(rig, CRASH_POWER_BARE);
    salvage(rig, "open", 2);
    assert_true(is_recovered(rig, acknowledged));
    assert_int_equal(rig_stat(rig, "given_up") + rig_stat(rig, "checkpoints"), 0);
    assert_null(strstr(taurus_get(rig->db, "notes"), "salvage"));
    rig_free(rig);
}

/* Some of its last records are lost, or skipped, as after any crash. */
static struct rig *random_history(struct rng *rng)
{
    struct rig *rig = scene_new(1 + rng_below(rng, 5));
    if (rng_one_in(rng, 2)) {
        rig_set(rig, "rho", "64");
        rig_set(rig, "delta", "auto");
    }
    scene_open(rig);
    struct workload workload = workload_pick(rng);
    workload.flags &= ~(unsigned)BADGED;
    workload.data_4 = rng_below(rng, 2);
    for (uint32_t i = 0; i < 80; i++) {
        uint32_t worker = rng_below(rng, SCENE_WORKERS);
        uint32_t id = run(rig, worker, program_pick(&workload, rng));
        if (i > 20 && rng_one_in(rng, 12))
            rig->derailments[id] = (uint8_t)(1 + rng_below(rng, DERAILMENTS - 1));
        if (i < 70 && rng_one_in(rng, 8))
            await_acknowledgements(rig, worker);
    }
    scene_crash(rig, CRASH_POWER);
    oracle_forgive(&rig->history);
    return rig;
}

/* An opening that writes goes on to say where it kept each torn tail. */
static void copy_notes_on_replay(struct rig *rig, char notes[NOTES_BYTES])
{
    (void)snprintf(notes, NOTES_BYTES, "%s", taurus_get(rig->db, "notes"));
    char *of_side_files = strstr(notes, "a copy of log");
    if (of_side_files)
        *of_side_files = '\0';
}

static void the_result_is_the_same_with_any_threads(void **state)
{
    (void)state;
    const char *given = getenv("SEED");
    uint64_t first = given ? strtoull(given, NULL, 10) : 1;
    print_message("seeds from %llu\n", (unsigned long long)first);
    for (uint64_t seed = first; seed < first + SALVAGE_ROUNDS; seed++) {
        scene_describe("seed %llu", (unsigned long long)seed);
        struct rig *rig = random_history(&(struct rng){seed});
        salvage(rig, "read-only", 1);
        uint64_t fingerprint = state_fingerprint(&rig->state);
        char notes[NOTES_BYTES], notes_again[NOTES_BYTES];
        copy_notes_on_replay(rig, notes);
        for (uint32_t threads = 2; threads <= 8; threads *= 4) {
            scene_crash(rig, CRASH_KILL);
            pause_at_random(seed + threads, 3);
            salvage(rig, threads == 8 ? "open" : "read-only", threads);
            pause_reset();
            assert_int_equal(state_fingerprint(&rig->state), fingerprint);
            copy_notes_on_replay(rig, notes_again);
            assert_string_equal(notes_again, notes);
        }
        oracle_settle(&rig->history, &rig->state);
        scene_crash_and_judge(rig, CRASH_POWER_BARE);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(salvage_gives_up_the_command_and_what_may_depend_on_it),
        cmocka_unit_test(salvage_changes_nothing_where_all_replays),
        cmocka_unit_test(the_result_is_the_same_with_any_threads),
    };
    return scene_run_tests(tests, COUNT_OF(tests), traits().logs_commands);
}
