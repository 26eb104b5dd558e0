/*
 * Pairs of transactions that depend on each other. The first is held at each of its pause points in
 * turn while the second runs, and at last runs to its end beforehand. The oracle judges what they
 * saw and what replay makes of their logs.
 *
 * One thread replays, and prefers log 0. With the pair on logs 0 and 1 and then on 1 and 0, a
 * dependency that the logs lack puts them in the wrong order in one of the two.
 */
#include "tests/engine/scene.h"

#define CHECKPOINT STEPS({0})

struct pair {
    const char *name;
    struct program first, second;
    struct program prelude; /* what the first's worker has run twice before, if anything */
};

enum layout { FIRST_ON_LOG_1, FIRST_ON_LOG_0, FIRST_LOSES_ITS_LOG };

/* Each reader also writes a row of its own, so that it is logged. */
static const struct pair pairs[] = {
    {.name = "read, then overwrite", STEPS(GET(HASHED, 0), SET(HASHED, 2)), STEPS(SET(HASHED, 0))},
    {.name = "write, then read", STEPS(SET(HASHED, 0)), STEPS(GET(HASHED, 0), SET(HASHED, 2))},
    {.name = "two columns of one row", STEPS(SET(HASHED, 0)), STEPS(SET_SECOND(HASHED, 0))},
    {.name = "read, then upgrade",
     STEPS(GET(HASHED, 0), SET(HASHED, 2)),
     STEPS(GET(HASHED, 0), SET(HASHED, 0))},
    {.name = "write skew",
     STEPS(GET(HASHED, 0), SET(HASHED, 2)),
     STEPS(GET(HASHED, 2), SET(HASHED, 0))},
    {.name = "read skew",
     STEPS(GET(HASHED, 0), GET(HASHED, 2)),
     STEPS(SET(HASHED, 0), SET(HASHED, 2))},
    {.name = "read skew, by a known reader",
     STEPS(GET(HASHED, 0), GET(HASHED, 2)),
     STEPS(SET(HASHED, 0), SET(HASHED, 2)),
     STEPS(GET(ORDERED, 1))},
    {.name = "write skew, by a known reader",
     STEPS(GET(HASHED, 0), SET(HASHED, 2)),
     STEPS(GET(HASHED, 2), SET(HASHED, 0)),
     STEPS(GET(ORDERED, 1))},
    {.name = "read a quiet table, then wake it",
     STEPS(GET(ORDERED, 0), SET(HASHED, 2)),
     STEPS(SET(ORDERED, 0)),
     STEPS(LIST(0, SCENE_KEYS, 0))},
    {.name = "scan of an index, then delete",
     STEPS(LIST(0, COLORS *KEYS, BY_COLOR | KEYS_ONLY), SET(HASHED, 0)),
     STEPS(DROP(ORDERED, 2))},
    {.name = "scan, then insert", STEPS(LIST(0, 8, 0), SET(HASHED, 0)), STEPS(ADD(ORDERED, 3))},
    {.name = "insert, then scan",
     STEPS(ADD(ORDERED, 3)),
     STEPS(LIST(0, 8, BACKWARD), SET(HASHED, 0))},
    {.name = "delete, then scan", STEPS(DROP(ORDERED, 2)), STEPS(LIST(0, 8, 0), SET(HASHED, 0))},
    {.name = "scan, then a delete and an insert that keep the count",
     STEPS(LIST(0, 8, KEYS_ONLY), SET(HASHED, 0)),
     STEPS(DROP(ORDERED, 2), ADD(ORDERED, 3))},
    {.name = "phantom skew",
     STEPS(LIST(20, 4, 0), ADD(ORDERED, 31)),
     STEPS(LIST(30, 4, 0), ADD(ORDERED, 21))},
    {.name = "scan of an index, then insert",
     STEPS(LIST(0, COLORS *KEYS, BY_COLOR | KEYS_ONLY), SET(HASHED, 0)),
     STEPS(ADD(ORDERED, 3))},
    {.name = "delete, then insert again", STEPS(DROP(HASHED, 0)), STEPS(ADD(HASHED, 0))},
    {.name = "delete, then look in vain",
     STEPS(DROP(HASHED, 0)),
     STEPS(GET(HASHED, 0), SET(HASHED, 2))},
    {.name = "look in vain, then insert",
     STEPS(GET(HASHED, 1), SET(HASHED, 0)),
     STEPS(ADD(HASHED, 1))},
    /* The update makes the worker allocate its buffers, which would be a fence after the insert. */
    {.name = "insert, then look in vain",
     STEPS(SET(HASHED, 2), ADD(HASHED, 1)),
     STEPS(GET(HASHED, 1), SET(HASHED, 0))},
    {.name = "an insert that is undone, and another",
     STEPS(ADD(HASHED, 1), UNDO),
     STEPS(ADD(HASHED, 1), SET(HASHED, 0))},
    {.name = "an insert that is undone, and a look",
     STEPS(ADD(ORDERED, 1), UNDO),
     STEPS(GET(ORDERED, 1), SET(HASHED, 0))},
    {.name = "write, then checkpoint",
     STEPS(SET(HASHED, 0), DROP(HASHED, 2), ADD(HASHED, 1)),
     CHECKPOINT},
    {.name = "checkpoint, then write",
     CHECKPOINT,
     STEPS(SET(HASHED, 0), DROP(ORDERED, 2), ADD(HASHED, 1))},
};

/* Returns whether the first was held, and so has more points to try. */
static bool play(const struct pair *pair, enum layout layout, uint32_t skip)
{
    bool has_words = scheme_has_option("delta");
    struct rig *rig = scene_new(has_words ? 3 : 2); /* with two logs, rows would keep whole LVs */
    if (has_words)
        rig_set(rig, "delta", "auto");
    scene_open(rig);
    uint32_t one = layout != FIRST_ON_LOG_0, other = !one;
    for (int i = 0; i < 2 && pair->prelude.steps[0].verb; i++)
        commit(rig, one, pair->prelude);
    bool loses = layout == FIRST_LOSES_ITS_LOG;
    if (loses)
        stall_log_of(rig, pair->first.steps[0].verb ? one : other);

    struct actor first, second;
    const char *point = actor_hold(&first, rig, one, pair->first, "[!l]*", skip);
    scene_describe("%s: held at %s after %u points, layout %d", pair->name,
                   point ? point : "no point", skip, layout);
    actor_start(&second, rig, other, pair->second);
    actor_finish(&first);
    actor_finish(&second);
    if (loses) {
        allow_acknowledgements(rig, other);
    } else {
        await_acknowledgements(rig, one);
        await_acknowledgements(rig, other);
    }
    scene_crash_and_judge(rig, CRASH_POWER_BARE);
    rig_free(rig);
    return point;
}

/* Sanitizers are slow, RAID differs only on the disk, and data needs less order: these sample. */
static uint32_t point_stride(void)
{
#ifdef UNDER_SANITIZER
    return 16;
#else
    return traits().striped ? 4 : traits().logs && !traits().logs_commands ? 2 : 1;
#endif
}

static void every_interleaving(void **state)
{
    const struct pair *pair = *state;
    bool checkpoints = !pair->first.steps[0].verb || !pair->second.steps[0].verb;
    if (checkpoints && !traits().logs)
        skip();
    /* Which log a transaction is on matters only where replay orders one log against another. */
    bool logs_interact = traits().own_logs && traits().replay_crosses_logs;
    enum layout last = !logs_interact ? FIRST_ON_LOG_1
                       : checkpoints  ? FIRST_ON_LOG_0
                                      : FIRST_LOSES_ITS_LOG;
    for (enum layout layout = 0; layout <= last; layout++) {
        uint32_t first = (uint32_t)(pair - pairs + layout) % point_stride(), skip = first;
        while (play(pair, layout, skip))
            skip += point_stride();
        assert_true(first > 1 || skip > first);
    }
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(pairs)];
    for (uint32_t i = 0; i < COUNT_OF(pairs); i++)
        tests[i] = (struct CMUnitTest){pairs[i].name, every_interleaving,
                                       .initial_state = (void *)&pairs[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
