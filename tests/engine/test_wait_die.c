/* Who waits and who dies under WAIT_DIE. Actors that start earlier are older. */
#include "tests/engine/scene.h"

#include <unistd.h>

enum { X = 0, Y = 2, ASIDE = 4 }; /* keys */

/* Holds the actor after its program's first step. */
static void hold(struct actor *actor, struct rig *rig, uint32_t worker, struct program program)
{
    assert_non_null(actor_hold(actor, rig, worker, program, "program.step", 0));
}

static void go_on(void *context)
{
    (void)context;
}

static uint32_t watch_for(const char *point, uint32_t worker)
{
    return pause_trap((struct trap){point, .thread = 1 + worker, .action = go_on});
}

static void await_runs(struct rig *rig, uint32_t worker, uint32_t runs)
{
    while (rig->workers[worker].runs < runs)
        usleep(100);
}

static void finish(struct rig *rig, struct actor *first, struct actor *second)
{
    actor_finish(first);
    actor_finish(second);
    await_acknowledgements(rig, first->worker);
    await_acknowledgements(rig, second->worker);
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
}

static void the_older_sleeps_until_the_younger_is_done(void **state)
{
    (void)state;
    const struct program cases[][2] = {
        {STEPS(GET(HASHED, ASIDE), SET(HASHED, X)), STEPS(SET(HASHED, X))},
        {STEPS(GET(HASHED, ASIDE), GET(HASHED, X)), STEPS(SET(HASHED, X))},
        {STEPS(GET(HASHED, ASIDE), SET(HASHED, X)), STEPS(GET(HASHED, X))},
        {STEPS(GET(HASHED, X), SET(HASHED, X)), STEPS(GET(HASHED, X), SET(HASHED, X))},
        {STEPS(GET(HASHED, ASIDE), SET(HASHED, X)), STEPS(DROP(HASHED, X))},
        {STEPS(GET(HASHED, ASIDE), SET(HASHED, X)), STEPS(SET(HASHED, X), UNDO)},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        scene_describe("case %u", i);
        struct rig *rig = scene_start(2);
        struct actor older, younger;
        hold(&older, rig, 0, cases[i][0]);
        hold(&younger, rig, 1, cases[i][1]);
        uint32_t sleeping = watch_for("wait_die.sleeping", 0);
        pause_release(older.trap);
        await_trap(sleeping);
        assert_false(actor_is_done(&older));
        finish(rig, &younger, &older);
    }
}

static void the_younger_dies(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    struct actor older, younger;
    hold(&older, rig, 0, PROGRAM(SET(HASHED, X)));
    uint32_t waiting = watch_for("wait_die.*", 1);
    actor_start(&younger, rig, 1, PROGRAM(GET(HASHED, X)));
    await_runs(rig, 1, 3);
    assert_null(pause_sprung(waiting));
    finish(rig, &older, &younger);
}

/* The last of the three starts between two runs of the second, who must then wait for it. */
static void a_retry_keeps_its_age(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    struct actor oldest, retrying, youngest;
    hold(&oldest, rig, 0, PROGRAM(SET(HASHED, X)));
    actor_start(&retrying, rig, 1, PROGRAM(SET(HASHED, X), SET(HASHED, Y)));
    await_runs(rig, 1, 2);
    hold(&youngest, rig, 2, PROGRAM(SET(HASHED, Y)));
    await_runs(rig, 1, rig->workers[1].runs + 2);
    uint32_t waiting = watch_for("wait_die.waiting", 1);
    actor_finish(&oldest);
    await_trap(waiting);
    finish(rig, &youngest, &retrying);
}

static void a_waiting_writer_keeps_younger_readers_out(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    struct actor writer, reader, late_reader;
    hold(&writer, rig, 0, PROGRAM(GET(HASHED, ASIDE), SET(HASHED, X)));
    hold(&reader, rig, 1, PROGRAM(GET(HASHED, X)));
    uint32_t waiting = pause_trap((struct trap){"wait_die.waiting", .thread = 1});
    pause_release(writer.trap);
    await_trap(waiting);
    actor_start(&late_reader, rig, 2, PROGRAM(GET(HASHED, X)));
    actor_finish(&reader);
    await_runs(rig, 2, rig->workers[2].runs + 2);
    assert_false(actor_is_done(&late_reader));
    pause_release(waiting);
    finish(rig, &writer, &late_reader);
}

static void the_oldest_waits_though_the_row_shows_a_reader_that_has_left(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    struct actor gone, writer, reader;
    hold(&gone, rig, 0, PROGRAM(GET(HASHED, X)));
    hold(&writer, rig, 1, PROGRAM(GET(HASHED, ASIDE), SET(HASHED, X)));
    hold(&reader, rig, 2, PROGRAM(GET(HASHED, X)));
    actor_finish(&gone);
    uint32_t waiting = watch_for("wait_die.waiting", 1);
    pause_release(writer.trap);
    await_trap(waiting);
    finish(rig, &reader, &writer);
}

static void a_waiter_gives_its_locks_up_when_the_holder_is_stuck(void **state)
{
    (void)state;
    struct rig *rig = scene_start(2);
    struct actor waiter, stuck;
    hold(&waiter, rig, 0, PROGRAM(SET(HASHED, Y), SET(HASHED, X)));
    hold(&stuck, rig, 1, PROGRAM(SET(HASHED, X)));
    uint32_t between_runs = pause_trap((struct trap){"txn.backing_off", .thread = 1});
    pause_release(waiter.trap);
    await_trap(between_runs);
    commit(rig, 2, PROGRAM(SET(HASHED, Y)));
    pause_release(between_runs);
    finish(rig, &stuck, &waiter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_older_sleeps_until_the_younger_is_done),
        cmocka_unit_test(the_younger_dies),
        cmocka_unit_test(a_retry_keeps_its_age),
        cmocka_unit_test(a_waiting_writer_keeps_younger_readers_out),
        cmocka_unit_test(the_oldest_waits_though_the_row_shows_a_reader_that_has_left),
        cmocka_unit_test(a_waiter_gives_its_locks_up_when_the_holder_is_stuck),
    };
    return scene_run_tests(tests, COUNT_OF(tests), !strcmp(taurus_build_info()->cc, "wait_die"));
}
