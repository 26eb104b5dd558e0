/*
 * Which runs a thread claims. It keeps a run until that has finished or the thread parks, and never
 * blocks on one: it goes round its runs, and claims another when all of them wait.
 *
 * The earliest unfinished record of all is ready. If its log is attended, the owner of the first run
 * will come to it. And a log that is not may be claimed by any thread, however many runs it has.
 */
#include "recovery/scheduler.h"

#include "platform/clock.h"
#include "platform/pause.h"
#include "recovery/crew.h"
#include "recovery/deadlock.h"
#include "recovery/tuner.h"

#include <stdlib.h>

/* Runs and slices are sized to take about so long. Records wait less for each other in short ones. */
#define SHARED_RUN_NS (10 * NS_PER_US)
#define OWN_RUN_NS (250 * NS_PER_US)
#define SLICE_NS (2 * NS_PER_US)

/* So many runs a thread may have in logs that others attend to, unless its records are long. */
#define MOST_OPEN 4
#define LONG_RECORD_NS (4 * NS_PER_US)

#define COUNT_RECORDS 4096 /* between additions to the shared counts */

/* Once its records have waited so long, a thread sleeps between looks, and suspects a deadlock. */
#define LONG_WAIT_NS (5 * NS_PER_MS)

struct seat {
    struct runner *runner;
    struct schedule *schedule;
    uint32_t active; /* as it last saw that */
    uint32_t home;   /* the log that it tries first */
    uint64_t record_ns;
    struct tally tally, timed; /* now, and when it last timed its records */
    uint64_t idle_since_ns;    /* 0 while it gets on */
    unsigned idle_steps;
};

static struct run *run_at(struct link *link)
{
    return ITEM_OF(link, struct run, in_runner);
}

static uint32_t load(const _Atomic uint32_t *word)
{
    return atomic_load_explicit(word, memory_order_relaxed);
}

static bool goes_in_order(const struct seat *seat)
{
    return seat->active == 1 || seat->schedule->order->in_log_order || seat->schedule->salvaging;
}

/* ---- Sizes ---- */

static uint32_t records_in(const struct seat *seat, uint64_t ns)
{
    const struct replay_order *order = seat->schedule->order;
    if (seat->active == 1 || (order->waits != WAITS_FOR_LV && !order->apply_rule))
        return RUN_RECORDS;
    if (order->apply_rule) /* nothing waits for it but the horizon, which sets the pace */
        ns = OWN_RUN_NS;
    return (uint32_t)min_u64(max_u64(ns / seat->record_ns, 1), RUN_RECORDS);
}

static void time_records(struct seat *seat)
{
    struct tally *now = &seat->tally, *before = &seat->timed;
    now->now_ns = clock_now_ns();
    now->own_done = counter_get(&seat->runner->done);
    if (now->own_done > before->own_done) {
        uint64_t idle_ns =
            now->blocked_ns + now->starved_ns - before->blocked_ns - before->starved_ns;
        uint64_t ns = now->now_ns - before->now_ns;
        ns = (ns - min_u64(idle_ns, ns)) / (now->own_done - before->own_done);
        /* One stall must not shrink the runs much. */
        seat->record_ns = (seat->record_ns + min_u64(ns, 2 * seat->record_ns)) / 2 + 1;
        *before = *now;
    }
    seat->runner->slice = records_in(seat, SLICE_NS);
}

static void take_role(struct seat *seat, uint32_t active)
{
    struct runner *runner = seat->runner;
    runner_add_counts(runner);
    seat->active = active;
    seat->home = runner->id % seat->schedule->shape.lanes;
    runner->alone = active == 1;
    runner->most_deferred = goes_in_order(seat) ? 1 : RUN_DEFERRED;
    runner->slice = records_in(seat, SLICE_NS);
}

/* ---- Claims ---- */

static bool claim(struct seat *seat, uint32_t log, bool may_share, bool shares)
{
    struct runner *runner = seat->runner;
    struct pool *pool = &seat->schedule->pools[log];
    if (!may_share && atomic_load_explicit(&pool->attended, memory_order_relaxed))
        return false;
    struct run *spare = run_at(runner->spare.last), *run = spare;
    uint32_t shared = records_in(seat, SHARED_RUN_NS);
    enum claim claim =
        pool_claim(pool, &run, shares ? shared : records_in(seat, OWN_RUN_NS), may_share * shared);
    if (claim == CLAIM_DRAINED)
        atomic_fetch_add_explicit(&seat->schedule->drained, 1, memory_order_relaxed);
    if (claim != CLAIM_MADE)
        return false;
    run->log = log;
    if (run == spare) {
        list_remove(&runner->spare, &run->in_runner);
        runner->spare_count--;
    }
    list_append(&runner->open, &run->in_runner);
    runner->open_count++;
    return true;
}

/* It may have adopted many from threads that parked. */
static void keep_spare(struct runner *runner, struct run *run)
{
    if (runner->spare_count == MOST_OPEN) {
        free(run);
        return;
    }
    list_append(&runner->spare, &run->in_runner);
    runner->spare_count++;
}

static bool has_spare(struct runner *runner)
{
    if (runner->spare.last)
        return true;
    struct run *run = aligned_alloc(CACHE_LINE, sizeof *run);
    if (run) {
        keep_spare(runner, run);
        return true;
    }
    struct failure failure;
    fail_memory(&failure, "replay");
    first_failure_offer(runner->schedule->failure, &failure);
    return false;
}

/* Whether a run waits for records that nobody has claimed. */
static bool waits_for_laggard(const struct schedule *schedule, const struct run *run)
{
    return run && run_deferred(run) &&
           run->awaited.lsn > atomic_load_explicit(&schedule->pools[run->awaited.log].claimed_lsn,
                                                   memory_order_relaxed);
}

/* Where each log has a thread and replays in order, a log that is not attended is between two runs. */
static bool leaves_others_alone(const struct seat *seat, bool roams)
{
    return seat->schedule->order->in_log_order && !roams && seat->runner->open_count &&
           (!seat->idle_since_ns || seat->tally.now_ns - seat->idle_since_ns < OWN_RUN_NS);
}

static bool claim_another(struct seat *seat)
{
    struct runner *runner = seat->runner;
    const struct schedule *schedule = seat->schedule;
    if (!has_spare(runner))
        return false;
    PAUSE("replay.claiming");
    uint32_t logs = schedule->shape.lanes, left = logs - load(&schedule->drained);
    bool shares = seat->active > left && !goes_in_order(seat), roams = seat->active < left;
    if (leaves_others_alone(seat, roams))
        return false;
    bool has_room = !goes_in_order(seat) &&
                    runner->open_count < (seat->record_ns < LONG_RECORD_NS ? MOST_OPEN : 2);
    const struct run *oldest = run_at(runner->open.first);
    if (has_room && waits_for_laggard(schedule, oldest) &&
        claim(seat, oldest->awaited.log, true, shares))
        return true;
    if (has_room && !roams && claim(seat, seat->home, true, shares))
        return true;

    /* Going round keeps every disk busy. Old versions pile up until the slowest log goes on. */
    uint64_t horizon;
    uint32_t first = seat->home;
    if (roams && !schedule->order->watermark_before) {
        uint32_t slowest = runner_laggard(runner, &horizon);
        first = horizon ? slowest : first;
    }
    for (uint32_t i = 0; i < logs; i++) {
        uint32_t log = (first + i) % logs;
        if (!claim(seat, log, false, shares))
            continue;
        seat->home = roams ? (log + 1) % logs : seat->home;
        return true;
    }
    for (uint32_t i = 0; has_room && (shares || !oldest) && i < logs; i++)
        if (claim(seat, (seat->home + i) % logs, true, shares))
            return true;
    return false;
}

/* Returns whether any run got on. */
static bool go_round(struct seat *seat)
{
    struct runner *runner = seat->runner;
    bool got_on = false;
    for (struct link *link = runner->open.first, *next; link; link = next) {
        struct run *run = run_at(link);
        next = link->next;
        if (first_failure_is_set(seat->schedule->failure))
            return true;
        got_on |= runner_advance(runner, run);
        if (!run_has_finished(run))
            continue;
        pool_retire(&seat->schedule->pools[run->log], run);
        list_remove(&runner->open, link);
        keep_spare(runner, run);
        runner->open_count--;
        time_records(seat);
        got_on = true;
    }
    return got_on;
}

/* ---- Threads ---- */

static bool has_waited_long(const struct seat *seat)
{
    return seat->idle_since_ns && seat->tally.now_ns - seat->idle_since_ns > LONG_WAIT_NS;
}

static void stay_idle(struct seat *seat)
{
    const struct schedule *schedule = seat->schedule;
    bool blocked = seat->runner->open_count && !seat->runner->view.awaits_marker;
    if (!seat->idle_since_ns)
        seat->idle_since_ns = seat->tally.now_ns = clock_now_ns();
    if (blocked && seat->active <= schedule->crew->cpus && !has_waited_long(seat))
        wait_awake(&seat->idle_steps);
    else
        wait_a_little(&seat->idle_steps);
    uint64_t now_ns = clock_now_ns();
    *(blocked ? &seat->tally.blocked_ns : &seat->tally.starved_ns) += now_ns - seat->tally.now_ns;
    seat->tally.now_ns = now_ns;
}

static void take_turn(struct seat *seat)
{
    struct runner *runner = seat->runner;
    uint64_t fingerprint = has_waited_long(seat) ? deadlock_fingerprint(seat->schedule) : 0;
    if (go_round(seat) || runner_catch_up(runner) || claim_another(seat)) {
        seat->idle_since_ns = seat->idle_steps = 0;
        if (runner->replayed >= COUNT_RECORDS)
            runner_add_counts(runner);
        return;
    }
    if (fingerprint)
        deadlock_check(runner, fingerprint);
    stay_idle(seat);
}

static bool is_over(const struct schedule *schedule)
{
    return load(&schedule->drained) == schedule->shape.lanes ||
           first_failure_is_set(schedule->failure);
}

static struct seat sit_down(struct runner *runner)
{
    const struct schedule *schedule = runner->schedule;
    struct seat seat = {runner, runner->schedule, .record_ns = SHARED_RUN_NS};
    runner->view =
        (struct replay_view){schedule->shape, schedule->progress, schedule->incarnation,
                             .salvaging = schedule->salvaging, .whole_ends = schedule->whole_ends};
    seat.tally.now_ns = clock_now_ns();
    seat.tally.own_done = counter_get(&runner->done);
    seat.timed = seat.tally;
    return seat;
}

static void park(struct seat *seat)
{
    struct schedule *schedule = seat->schedule;
    struct runner *runner = seat->runner;
    for (struct run *run; (run = run_at(runner->open.first)); runner->open_count--) {
        list_remove(&runner->open, &run->in_runner);
        pool_leave(&schedule->pools[run->log], run);
    }
    atomic_fetch_sub_explicit(&schedule->running, 1, memory_order_relaxed);
    for (;;) {
        uint32_t prepared = event_prepare(&schedule->unparked);
        if (runner->id < load(&schedule->active))
            break;
        event_wait(&schedule->unparked, prepared, NO_DEADLINE);
    }
    atomic_fetch_add_explicit(&schedule->running, 1, memory_order_relaxed);
    seat->timed.now_ns = clock_now_ns();
    seat->idle_since_ns = 0;
}

static void follow(void *argument)
{
    struct seat seat = sit_down(argument);
    atomic_fetch_add_explicit(&seat.schedule->running, 1, memory_order_relaxed);
    while (!is_over(seat.schedule)) {
        uint32_t active = load(&seat.schedule->active);
        if (active != seat.active) {
            if (seat.runner->id < active)
                crew_place(&seat.schedule->crew->replayers[seat.runner->id], active);
            take_role(&seat, active);
        }
        if (seat.runner->id >= active)
            park(&seat);
        else
            take_turn(&seat);
    }
    while (runner_catch_up(seat.runner)) {
    }
    runner_add_counts(seat.runner);
}

static void show_active(struct schedule *schedule, uint32_t active)
{
    bool rises = active > load(&schedule->active);
    atomic_store_explicit(&schedule->active, active, memory_order_relaxed);
    if (rises)
        event_signal(&schedule->unparked);
}

/* Returns how many run from now on, which is fewer if no more threads can be had. */
static uint32_t set_active(struct schedule *schedule, uint32_t active)
{
    struct crew *crew = schedule->crew;
    show_active(schedule, active);
    for (; schedule->started < active; schedule->started++) {
        struct failure ignored;
        struct runner *runner = &crew->runners[schedule->started];
        runner->schedule = schedule;
        runner->id = schedule->started;
        if (crew_start(&crew->replayers[runner->id], "taurus-replay", follow, runner, &ignored)) {
            show_active(schedule, schedule->started);
            return schedule->started;
        }
    }
    return active;
}

static void tune(struct seat *seat, struct tuner *tuner)
{
    struct schedule *schedule = seat->schedule;
    if (load(&schedule->running) != seat->active)
        return;
    struct tally *tally = &seat->tally;
    tally->own_done = counter_get(&seat->runner->done);
    tally->own_waits = seat->runner->waits;
    tally->done = 0;
    for (uint32_t i = 0; i < schedule->started; i++)
        tally->done += counter_get(&schedule->crew->runners[i].done);
    tuner_step(tuner, tally);
    if (tuner->threads != seat->active)
        take_role(seat, set_active(schedule, tuner->threads));
}

void schedule_run(struct schedule *schedule)
{
    struct crew *crew = schedule->crew;
    PAUSE("replay.starting");
    crew->runners->schedule = schedule;
    schedule->started = 1;
    atomic_init(&schedule->running, 1);
    struct seat seat = sit_down(crew->runners);
    struct tuner tuner;
    tuner_init(&tuner, crew->threads, crew->cpus, crew->logs, seat.tally.now_ns);
    take_role(&seat, set_active(schedule, schedule->tunes ? tuner.threads : crew->threads));
    while (!is_over(schedule)) {
        if (schedule->tunes && seat.tally.now_ns >= tuner.due_ns)
            tune(&seat, &tuner);
        take_turn(&seat);
    }
    while (runner_catch_up(seat.runner)) {
    }
    runner_add_counts(seat.runner);
    show_active(schedule, crew->threads);
    for (uint32_t i = 1; i < schedule->started; i++)
        helper_wait(&crew->replayers[i].helper);
}
