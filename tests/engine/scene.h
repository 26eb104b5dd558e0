/* Steps for directed tests. Each fails the running cmocka test when the engine lets it down. */
#pragma once

#include "tests/support/pause.h"
#include "tests/support/rig.h"
#include "tests/support/testing.h"

#include <pthread.h>

#define SCENE_WORKERS 4
#define SCENE_KEYS 16 /* the even ones below this are loaded */

/* Programs are written PROGRAM(GET(HASHED, 0), SET(HASHED, 2)). */
#define STEPS(...)                                                                                 \
    {                                                                                              \
        .steps = { __VA_ARGS__ }                                                                   \
    }
#define PROGRAM(...) ((struct program)STEPS(__VA_ARGS__))
#define GET(in, at)                                                                                \
    {                                                                                              \
        .verb = READ, .table = (in), .key = (at)                                                   \
    }
#define SET(in, at)                                                                                \
    {                                                                                              \
        .verb = UPDATE, .table = (in), .key = (at)                                                 \
    }
#define SET_SECOND(in, at)                                                                         \
    {                                                                                              \
        .verb = UPDATE, .table = (in), .key = (at), .flags = SECOND_COLUMN                         \
    }
#define ADD(in, at)                                                                                \
    {                                                                                              \
        .verb = INSERT, .table = (in), .key = (at)                                                 \
    }
#define REPLACE(at)                                                                                \
    {                                                                                              \
        .verb = PUT, .table = HASHED, .key = (at)                                                  \
    }
#define DROP(in, at)                                                                               \
    {                                                                                              \
        .verb = DELETE, .table = (in), .key = (at)                                                 \
    }
#define ADD_MANY(at, n)                                                                            \
    {                                                                                              \
        .verb = INSERT, .table = ORDERED, .key = (at), .count = (n)                                \
    }
#define DROP_MANY(at, n)                                                                           \
    {                                                                                              \
        .verb = DELETE, .table = ORDERED, .key = (at), .count = (n)                                \
    }
#define LIST(at, n, how)                                                                           \
    {                                                                                              \
        .verb = SCAN, .table = ORDERED, .key = (at), .count = (n), .flags = (how)                  \
    }
#define UNDO                                                                                       \
    {                                                                                              \
        .verb = ROLL_BACK                                                                          \
    }

/* For main: runs the tests, or if they do not apply to this variant, reports one as skipped. */
int scene_run_tests(const struct CMUnitTest *tests, size_t count, bool apply);

/*
 * Not yet open. It has no compression and no checkpoints, and one thread replays: a block of each
 * log in turn, from log 0 on. A scene that hangs ends the program.
 */
struct rig *scene_new(uint32_t logs);

/* Opens or recovers it, has the oracle judge what is there, and opens the workers. */
void scene_open(struct rig *rig);

/* The same for a database that rig_open has just opened. */
void scene_adopt(struct rig *rig);

/* scene_new and scene_open. */
struct rig *scene_start(uint32_t logs);

/* Has the oracle judge the open database, which has no workers. */
void scene_judge(struct rig *rig);

void scene_crash(struct rig *rig, enum crash crash);

/* Crashes, recovers without writing, and has the oracle judge. The database stays open. */
void scene_crash_and_judge(struct rig *rig, enum crash crash);

/* Printed with the oracle's refusals, for tests that go through many cases. */
void scene_describe(const char *format, ...) PRINTF_LIKE(1, 2);

/* Each returns the program's id. run does not wait for durability, and commit does. */
uint32_t run(struct rig *rig, uint32_t worker, struct program program);
uint32_t commit(struct rig *rig, uint32_t worker, struct program program);

/* Runs a writer, and waits until its worker's log has synced it, acknowledged or not. It must have a log of its own. */
uint32_t run_and_flush(struct rig *rig, uint32_t worker, struct program program);

void await_acknowledgements(struct rig *rig, uint32_t worker);

/* Gives the engine a few milliseconds to acknowledge what it can. */
void allow_acknowledgements(struct rig *rig, uint32_t worker);

bool is_acknowledged(const struct rig *rig, uint32_t id);

/* Whether the state that was last judged holds this writer. */
bool is_recovered(const struct rig *rig, uint32_t id);

/* No sync of the worker's log ends. Where workers have no log of their own, none does. */
void stall_log_of(struct rig *rig, uint32_t worker);
void resume_log_of(struct rig *rig, uint32_t worker);

/* Runs a program, or takes a checkpoint if it has no steps, on a thread of its own. */
struct actor {
    pthread_t thread;
    struct rig *rig;
    uint32_t worker, id, trap;
    bool checkpoints, has_trap;
    _Atomic bool started, done;
    taurus_status status;
};

/* Returns when it is done, or seems to be waiting for another actor. */
void actor_start(struct actor *actor, struct rig *rig, uint32_t worker, struct program program);

/* Holds it at a matching point after `skip` others. Returns the point, or NULL if it got through. */
const char *actor_hold(struct actor *actor, struct rig *rig, uint32_t worker,
                       struct program program, const char *pattern, uint32_t skip);

/* If it never springs, the scene's alarm ends the test. */
void await_trap(uint32_t trap);

bool actor_is_done(const struct actor *actor);

/* Lets it go on, and waits until it is done. */
void actor_finish(struct actor *actor);
