#include "tests/engine/scene.h"

#include "platform/clock.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define HANG_SECONDS 60
#define POLL_US 50
#define PATIENCE_NS (2 * NS_PER_MS) /* for what may rightly never happen */

static char description[512];

/* TEST_CASE=pattern runs only the cases whose names match. */
__attribute__((constructor)) static void choose_cases(void)
{
    cmocka_set_test_filter(getenv("TEST_CASE"));
}

static void not_for_this_variant(void **state)
{
    (void)state;
    skip();
}

int scene_run_tests(const struct CMUnitTest *tests, size_t count, bool apply)
{
    const struct CMUnitTest none[] = {cmocka_unit_test(not_for_this_variant)};
    return _cmocka_run_group_tests("tests", apply ? tests : none, apply ? count : 1, NULL, NULL);
}

void scene_describe(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(description, sizeof description, format, arguments);
    va_end(arguments);
}

/* Each that can be turned off is, and the other numbers are at the low end of their tested range. */
static void set_plain_scheme_options(struct rig *rig)
{
    FOR_EACH_SCHEME_OPTION (option) {
        struct option_value value;
        struct failure failure;
        if (option_parse(option, option->name, "off", &value, &failure) == STATUS_OK)
            rig_set(rig, option->name, "off");
        else if (option->tested_most)
            rig_set_number(rig, option->name, option->tested_least);
    }
}

struct rig *scene_new(uint32_t logs)
{
    static const char *const options[][2] = {
        {"threads", "1"},      {"replay", "serial"},        {"flush-us", "1"},
        {"log-buffer", "16K"}, {"checkpoint-bytes", "off"}, {"checkpoint-on-close", "off"},
        {"in-flight", "1000"}, {"segment-bytes", "128K"}};
    alarm(HANG_SECONDS);
    pause_reset();
    struct rig *rig =
        rig_new(1, (struct shape){8, sizeof(struct cells), SCENE_KEYS, .receipts = KEYS});
    rig_set_number(rig, "logs", logs);
    for (uint32_t i = 0; i < COUNT_OF(options); i++)
        rig_set(rig, options[i][0], options[i][1]);
    set_plain_scheme_options(rig);
    return rig;
}

static void expect_success(struct rig *rig, taurus_status status)
{
    if (status != TAURUS_OK)
        fail_msg("%s\n%s: %s", description, taurus_status_name(status), taurus_error(rig->db));
}

void scene_judge(struct rig *rig)
{
    if (!rig_check(rig))
        fail_msg("%s\n%s", description, rig->verdict.text);
}

void scene_adopt(struct rig *rig)
{
    if (rig_stat(rig, "created"))
        expect_success(rig, rig_load(rig));
    else
        scene_judge(rig);
    oracle_settle(&rig->history, &rig->state);
    expect_success(rig, rig_open_workers(rig, SCENE_WORKERS));
}

void scene_open(struct rig *rig)
{
    expect_success(rig, rig_open(rig, "open"));
    scene_adopt(rig);
}

struct rig *scene_start(uint32_t logs)
{
    struct rig *rig = scene_new(logs);
    scene_open(rig);
    return rig;
}

void scene_crash(struct rig *rig, enum crash crash)
{
    disk_cut(rig->disk);
    rig_stop(rig, crash);
}

static void release_trap(void *trap)
{
    pause_release((uint32_t)(uintptr_t)trap);
}

/* Otherwise the log that happens to be read first would be replayed first. */
static void replay_once_all_is_read(uint64_t logs)
{
    uintptr_t start = pause_trap((struct trap){.pattern = "replay.starting"});
    pause_trap((struct trap){"replay.log_read", .skip = (uint32_t)logs - 1, .action = release_trap,
                             .context = (void *)start});
}

void scene_crash_and_judge(struct rig *rig, enum crash crash)
{
    if (!traits().logs) {
        expect_success(rig, rig_close_workers(rig));
    } else {
        uint64_t logs = traits().many_logs ? rig_stat(rig, "logs") : 1;
        scene_crash(rig, crash);
        if (logs > 1)
            replay_once_all_is_read(logs);
        expect_success(rig, rig_open(rig, "read-only"));
    }
    scene_judge(rig);
}

uint32_t run(struct rig *rig, uint32_t worker, struct program program)
{
    uint32_t id = rig_add(rig, worker, program);
    assert_int_equal(rig_submit(rig, id, 1), TAURUS_OK);
    return id;
}

void await_acknowledgements(struct rig *rig, uint32_t worker)
{
    assert_int_equal(taurus_wait(rig->workers[worker].handle, TAURUS_FOREVER), TAURUS_OK);
}

void allow_acknowledgements(struct rig *rig, uint32_t worker)
{
    assert_int_equal(taurus_wait(rig->workers[worker].handle, PATIENCE_NS), TAURUS_OK);
}

uint32_t commit(struct rig *rig, uint32_t worker, struct program program)
{
    uint32_t id = run(rig, worker, program);
    await_acknowledgements(rig, worker);
    assert_true(is_acknowledged(rig, id));
    return id;
}

uint32_t run_and_flush(struct rig *rig, uint32_t worker, struct program program)
{
    uint32_t syncs = disk_count_syncs(rig->disk, files_of_log(worker));
    uint32_t id = run(rig, worker, program);
    while (disk_count_syncs(rig->disk, files_of_log(worker)) == syncs)
        usleep(POLL_US);
    return id;
}

bool is_acknowledged(const struct rig *rig, uint32_t id)
{
    return rig->history.events[id].fate == FATE_KEPT;
}

bool is_recovered(const struct rig *rig, uint32_t id)
{
    return rig->state.rows[RECEIPTS][id].cells.column[0] != 0;
}

static const char *files_of_worker(uint32_t worker)
{
    return traits().own_logs ? files_of_log(worker) : LOG_FILES;
}

void stall_log_of(struct rig *rig, uint32_t worker)
{
    disk_delay_syncs(rig->disk, files_of_worker(worker), DISK_STALL);
}

void resume_log_of(struct rig *rig, uint32_t worker)
{
    disk_delay_syncs(rig->disk, files_of_worker(worker), 0);
}

static void *act(void *argument)
{
    struct actor *actor = argument;
    pause_name_thread(1 + actor->worker);
    atomic_store_explicit(&actor->started, true, memory_order_relaxed);
    actor->status = actor->checkpoints ? taurus_checkpoint(actor->rig->db)
                                       : rig_submit(actor->rig, actor->id, 1);
    atomic_store_explicit(&actor->done, true, memory_order_release);
    return NULL;
}

static bool is_set(const _Atomic bool *flag)
{
    /* Pairs with act: once it is done, another thread may use its worker. */
    return atomic_load_explicit(flag, memory_order_acquire);
}

static void launch(struct actor *actor, struct rig *rig, uint32_t worker, struct program program)
{
    *actor = (struct actor){.rig = rig, .worker = worker, .checkpoints = !program.steps[0].verb};
    if (!actor->checkpoints)
        actor->id = rig_add(rig, worker, program);
    assert_int_equal(pthread_create(&actor->thread, NULL, act, actor), 0);
}

void actor_start(struct actor *actor, struct rig *rig, uint32_t worker, struct program program)
{
    const _Atomic uint32_t *runs = &rig->workers[worker].runs;
    uint32_t third_run = atomic_load_explicit(runs, memory_order_relaxed) + 3;
    launch(actor, rig, worker, program);
    while (!is_set(&actor->started))
        usleep(POLL_US);
    uint64_t deadline_ns = clock_now_ns() + PATIENCE_NS;
    while (!is_set(&actor->done) && atomic_load_explicit(runs, memory_order_relaxed) < third_run &&
           clock_now_ns() < deadline_ns)
        usleep(POLL_US);
}

const char *actor_hold(struct actor *actor, struct rig *rig, uint32_t worker,
                       struct program program, const char *pattern, uint32_t skip)
{
    uint32_t trap = pause_trap((struct trap){pattern, .thread = 1 + worker, .skip = skip});
    launch(actor, rig, worker, program);
    actor->trap = trap;
    actor->has_trap = true;
    while (!pause_sprung(trap) && !is_set(&actor->done))
        usleep(POLL_US);
    return pause_sprung(trap);
}

void await_trap(uint32_t trap)
{
    while (!pause_sprung(trap))
        usleep(POLL_US);
}

bool actor_is_done(const struct actor *actor)
{
    return is_set(&actor->done);
}

void actor_finish(struct actor *actor)
{
    if (actor->has_trap)
        pause_release(actor->trap);
    assert_int_equal(pthread_join(actor->thread, NULL), 0);
    assert_int_equal(actor->status, TAURUS_OK);
}
