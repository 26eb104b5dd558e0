#include "recovery/scheduler.h"

#include "platform/clock.h"
#include "platform/pause.h"
#include "platform/trace.h"
#include "recovery/pace.h"

#define PUBLISH_RECORDS 16 /* between stores to RLV, which other threads read */
#define BRIEF_WAIT_SPINS 24
#define PACE_TURNS 16
#define COUNT_RECORDS 4096 /* between additions to the shared counts */

/* How much memory the logs together may take or free ahead of the slowest, and each at least. */
#define LEAD_BYTES (8 * MIB)
#define LEAST_LEAD_BYTES (512 * KIB)

struct replayer {
    struct schedule *schedule;
    uint32_t id;
    uint32_t home; /* the log that it tries first */
    bool alone;
    uint64_t replayed, skipped, given_up;
    struct pace pace;
    struct replay_view view;
};

static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

static void add_counts(struct replayer *self)
{
    struct replay_counts *counts = self->schedule->counts;
    atomic_fetch_add_explicit(&self->schedule->replayed, self->replayed, memory_order_relaxed);
    counter_add_shared(&counts->replayed, self->replayed);
    counter_add_shared(&counts->skipped, self->skipped);
    counter_add_shared(&counts->given_up, self->given_up);
    if (self->alone)
        counter_add_shared(&counts->serial, self->replayed);
    self->replayed = self->skipped = self->given_up = 0;
}

/* The log whose watermark is the lowest. It holds back the collection of old versions. */
static uint32_t laggard(const struct schedule *schedule, uint64_t *horizon)
{
    uint32_t log = 0;
    *horizon = UINT64_MAX;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++) {
        uint64_t own = load(&schedule->pools[i].horizon);
        if (own < *horizon) {
            *horizon = own;
            log = i;
        }
    }
    return log;
}

static enum verdict judge_next(struct replayer *self, struct pool *pool, struct run *run, int spins)
{
    const struct record *record = &run->records[run->done];
    if (UNLIKELY(pool->cut))
        return VERDICT_CUT;
    const struct replay_order *order = pool->order;
    if (order->decode)
        order->decode(&self->view, &run->context, record);
    enum verdict verdict = order->judge(&self->view, record);
    if (UNLIKELY(verdict == VERDICT_WAIT))
        self->pace.waits += spins > 0;
    /* What it waits for is often in another thread's hands, and about to finish. */
    for (int i = 0; verdict == VERDICT_WAIT && i < spins; i++) {
        if (!i)
            pool_publish(pool, run);
        cpu_relax();
        verdict = order->judge(&self->view, record);
    }
    return verdict;
}

static bool carry_out(struct replayer *self, struct pool *pool, struct run *run,
                      enum verdict verdict)
{
    const struct replay_sink *sink = self->schedule->sink;
    const struct record *record = &run->records[run->done];
    bool counts = !(record->flags & RECORD_CONTINUES);
    TRACE_LV(pool->order->decode ? self->view.lv : NULL, pool->shape.lanes,
             verdict == VERDICT_REPLAY ? "replays log % LSN %, sequence %"
             : verdict == VERDICT_SKIP ? "skips log % LSN %, sequence %"
                                       : "cuts log % LSN %, sequence %",
             self->view.log, record->lsn, record->sequence);
    if (LIKELY(verdict == VERDICT_REPLAY)) {
        for (; sink->hint && run->hinted <= run->done + PREFETCH_LEAD; run->hinted++)
            sink->hint(sink->context, self->id,
                       run->hinted < run->count ? &run->records[run->hinted] : NULL);
        struct failure failure;
        PAUSE("replay.applying");
        if (UNLIKELY(sink->apply(sink->context, self->id, &self->view, record, &failure))) {
            first_failure_offer(self->schedule->failure, &failure);
            return false;
        }
        self->replayed += counts;
    } else if (verdict == VERDICT_SKIP) {
        if (sink->skip)
            sink->skip(sink->context, &self->view, record);
        self->skipped += counts;
    } else {
        if (!pool->cut)
            pool_cut(pool, run);
        self->given_up += counts;
    }
    if (++run->done % PUBLISH_RECORDS == 0)
        pool_publish(pool, run);
    return true;
}

static uint64_t lead_allowed(const struct schedule *schedule)
{
    return max_u64(LEAD_BYTES / schedule->shape.lanes, LEAST_LEAD_BYTES);
}

/*
 * A log that runs ahead may need memory that the run never did, say for inserts whose deletes are in
 * another log. So once it has used its lead, it waits until all logs have come to where that began.
 * The slowest run never waits.
 */
static bool is_too_far_ahead(const struct schedule *schedule, struct pool *pool,
                             const struct run *run, uint64_t horizon)
{
    if (!pool->order->watermark_before || load(&pool->lead_bytes) < lead_allowed(schedule))
        return false;
    if (horizon < min_u64(load(&pool->lead_watermark), run->watermark))
        return true;
    atomic_store_explicit(&pool->lead_bytes, 0, memory_order_relaxed);
    atomic_store_explicit(&pool->lead_watermark, run->watermark, memory_order_relaxed);
    return false;
}

static uint64_t turnover(const struct replayer *self)
{
    const struct replay_sink *sink = self->schedule->sink;
    return self->schedule->order->watermark_before && sink->turnover
               ? sink->turnover(sink->context, self->id)
               : 0;
}

/* From a record with that verdict on, until one must wait or the log has used its lead. */
static void replay_records(struct replayer *self, struct pool *pool, struct run *run,
                           enum verdict verdict)
{
    int spins = self->alone ? 0 : BRIEF_WAIT_SPINS;
    uint64_t start = turnover(self), allowed = lead_allowed(self->schedule);
    while (verdict != VERDICT_WAIT && carry_out(self, pool, run, verdict) &&
           run->done < run->count && turnover(self) - start < allowed)
        verdict = judge_next(self, pool, run, spins);
    uint64_t lead = turnover(self) - start;
    if (lead)
        atomic_fetch_add_explicit(&pool->lead_bytes, lead, memory_order_relaxed);
}

/* Replays as much of a claimed run as is ready, and puts it back. Returns whether it got on. */
static bool replay_run(struct replayer *self, uint32_t log, struct run *run)
{
    struct pool *pool = &self->schedule->pools[log];
    const struct replay_sink *sink = self->schedule->sink;
    self->view.log = log;
    self->view.run_start = run->start_lsn;
    uint32_t first = run->done;
    enum verdict verdict = run->count ? judge_next(self, pool, run, 0) : VERDICT_WAIT;
    uint64_t horizon = 0;
    if (verdict != VERDICT_WAIT && run->watermark) {
        uint32_t slowest = laggard(self->schedule, &horizon);
        if (!pool->order->watermark_before)
            self->home = slowest;
        else if (is_too_far_ahead(self->schedule, pool, run, horizon))
            verdict = VERDICT_WAIT;
    }
    bool got_on = !run->count || verdict != VERDICT_WAIT;
    if (verdict != VERDICT_WAIT) {
        if (sink->enter)
            sink->enter(sink->context, self->id, horizon);
        replay_records(self, pool, run, verdict);
        if (sink->leave)
            sink->leave(sink->context, self->id);
        self->pace.records += run->done - first;
    }
    /* After a failure it stays claimed, or another thread could apply the failed record again. */
    if (LIKELY(!first_failure_is_set(self->schedule->failure)))
        pool_put_back(pool, run);
    return got_on;
}

/* A number that changes whenever anything that a record could be waiting for does. */
static uint64_t fingerprint(const struct schedule *schedule, bool *reading)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++) {
        const struct log_progress *log = &schedule->progress[i];
        uint64_t limit = load(&log->limit), marker = load(&log->marker);
        sum = sum * 31 + load(&log->finished) + limit + marker + load(&log->waiting_sequence) * 7 +
              load(&schedule->pools[i].horizon) * 11;
        *reading |= limit == NOT_YET_KNOWN && marker < load(&log->wanted_marker);
    }
    return sum;
}

enum turn { TURN_WORKED, TURN_IDLE, TURN_ALL_WAIT, TURN_DRAINED };

static enum turn try_first_runs(struct replayer *self)
{
    uint32_t logs = self->schedule->shape.lanes, drained = 0, waiting = 0;
    for (uint32_t i = 0, log = self->home; i < logs; i++, log = log + 1 < logs ? log + 1 : 0) {
        struct pool *pool = &self->schedule->pools[log];
        if (atomic_load_explicit(&pool->drained, memory_order_acquire)) {
            drained++;
            continue;
        }
        struct run *run = pool_claim_first(pool);
        if (!run)
            continue;
        /* With fewer threads than logs, going round keeps every disk busy. */
        uint32_t home = self->home;
        if (self->alone || self->schedule->threads < logs)
            self->home = log + 1 < logs ? log + 1 : 0;
        if (replay_run(self, log, run))
            return TURN_WORKED;
        self->home = home;
        waiting++;
    }
    return drained == logs ? TURN_DRAINED : drained + waiting == logs ? TURN_ALL_WAIT : TURN_IDLE;
}

static bool try_later_runs(struct replayer *self)
{
    uint32_t logs = self->schedule->shape.lanes;
    for (uint32_t i = 0; i < logs; i++) {
        uint32_t log = (self->home + i) % logs;
        struct pool *pool = &self->schedule->pools[log];
        uint64_t from = 0;
        for (struct run *run; pool->window > 1 && (run = pool_claim_later(pool, &from));)
            if (replay_run(self, log, run))
                return true;
    }
    return false;
}

/* Logs that this engine wrote never wait in a circle. Others must not hang recovery. */
static void check_for_deadlock(struct replayer *self)
{
    bool reading = false;
    uint64_t before = fingerprint(self->schedule, &reading);
    if (try_first_runs(self) != TURN_ALL_WAIT || fingerprint(self->schedule, &reading) != before ||
        reading)
        return;
    const struct log_reader *reader = &self->schedule->pools[self->view.log].stream.reader;
    struct failure failure;
    log_reader_damage(reader, reader->extent->start,
                      "has records that wait for other logs in a circle, in the part that starts",
                      "their checksum", &failure);
    first_failure_offer(self->schedule->failure, &failure);
}

static void set_serial(struct schedule *schedule, bool serial)
{
    if (serial == atomic_load_explicit(&schedule->serial, memory_order_relaxed))
        return;
    atomic_store_explicit(&schedule->serial, serial, memory_order_seq_cst);
    event_signal(&schedule->unparked);
}

static void choose_mode(struct replayer *self)
{
    struct schedule *schedule = self->schedule;
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++)
        bytes += load(&schedule->progress[i].finished);
    bool serial = pace_step(&self->pace, clock_now_ns(), bytes);
    if (serial != self->alone) {
        add_counts(self);
        self->alone = serial;
        set_serial(schedule, serial);
    }
}

static void park_while_serial(struct schedule *schedule)
{
    while (atomic_load_explicit(&schedule->serial, memory_order_relaxed)) {
        uint32_t prepared = event_prepare(&schedule->unparked);
        if (atomic_load_explicit(&schedule->serial, memory_order_seq_cst))
            event_wait(&schedule->unparked, prepared, NO_DEADLINE);
    }
}

static enum status run_replayer(void *context, uint32_t id, uint32_t threads,
                                struct failure *failure)
{
    (void)failure;
    struct schedule *schedule = context;
    struct replayer self = {
        .schedule = schedule,
        .id = id,
        .home = (uint32_t)((uint64_t)id * schedule->shape.lanes / threads),
        .alone = threads == 1,
        .view = {schedule->shape, schedule->progress, schedule->incarnation,
                 .salvaging = schedule->salvaging},
    };
    unsigned steps = 0;
    for (uint64_t turns = 0; !first_failure_is_set(schedule->failure); turns++) {
        if (id)
            park_while_serial(schedule);
        else if (schedule->may_go_serial && turns % PACE_TURNS == 0)
            choose_mode(&self);
        if (self.replayed >= COUNT_RECORDS)
            add_counts(&self);

        PAUSE("replay.claiming");
        enum turn turn = try_first_runs(&self);
        if (turn == TURN_DRAINED)
            break;
        if (turn == TURN_WORKED || (!self.alone && try_later_runs(&self))) {
            steps = 0;
            continue;
        }
        if (turn == TURN_ALL_WAIT)
            check_for_deadlock(&self);
        wait_a_little(&steps);
    }
    add_counts(&self);
    if (!id)
        set_serial(schedule, false);
    return STATUS_OK;
}

void schedule_run(struct schedule *schedule)
{
    struct failure failure;
    PAUSE("replay.starting");
    if (run_in_parallel(schedule->threads, run_replayer, schedule, &failure) != STATUS_OK)
        first_failure_offer(schedule->failure, &failure);
}
