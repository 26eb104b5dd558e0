#include "recovery/runner.h"

#include "platform/pause.h"
#include "platform/trace.h"

#include <stdlib.h>

/* How much memory the logs together may take or free ahead of the slowest, and each at least. */
#define LEAD_BYTES (8 * MIB)
#define LEAST_LEAD_BYTES (512 * KIB)

/* One call of runner_advance. */
struct stint {
    struct runner *self;
    struct pool *pool;
    struct run *run;
    uint64_t horizon;
    bool entered; /* the sink */
    uint64_t turnover_at_entry;
    uint64_t done;
};

static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

void runner_add_counts(struct runner *self)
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

void runner_free_runs(struct runner *self)
{
    list_take_all(&self->spare, &self->open);
    for (struct link *link = self->spare.first, *next; link; link = next) {
        next = link->next;
        free(ITEM_OF(link, struct run, in_runner));
    }
    self->spare = (struct list){0};
    self->open_count = self->spare_count = 0;
}

/* ---- Pace ---- */

uint32_t runner_laggard(const struct runner *self, uint64_t *horizon)
{
    const struct schedule *schedule = self->schedule;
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

bool runner_catch_up(struct runner *self)
{
    const struct replay_sink *sink = self->schedule->sink;
    uint64_t horizon;
    if (!sink->catch_up || first_failure_is_set(self->schedule->failure))
        return false;
    runner_laggard(self, &horizon);
    return sink->catch_up(sink->context, self->id, horizon);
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
static bool is_too_far_ahead(const struct stint *stint)
{
    const struct schedule *schedule = stint->self->schedule;
    struct pool *pool = stint->pool;
    if (!schedule->order->watermark_before || load(&pool->lead_bytes) < lead_allowed(schedule))
        return false;
    if (stint->horizon < min_u64(load(&pool->lead_watermark), stint->run->watermark))
        return true;
    atomic_store_explicit(&pool->lead_bytes, 0, memory_order_relaxed);
    atomic_store_explicit(&pool->lead_watermark, stint->run->watermark, memory_order_relaxed);
    return false;
}

static uint64_t turnover(const struct runner *self)
{
    const struct replay_sink *sink = self->schedule->sink;
    return self->schedule->order->watermark_before && sink->turnover
               ? sink->turnover(sink->context, self->id)
               : 0;
}

/* ---- Records ---- */

ALWAYS_INLINE enum verdict judge(struct stint *stint, const struct record *record, bool is_front)
{
    struct replay_view *view = &stint->self->view;
    const struct replay_order *order = stint->self->schedule->order;
    if (UNLIKELY(stint->pool->cut))
        return VERDICT_CUT;
    if (order->decode)
        order->decode(view, &stint->run->chunk->context, record);
    view->run_finished = is_front ? UINT64_MAX : run_finished_lsn(stint->run);
    view->awaited.lsn = 0;
    view->awaits_marker = false;
    return order->judge(view, record);
}

/* For the record that has just been told to wait. */
static struct deferred defer(const struct replay_view *view, uint32_t record)
{
    return (struct deferred){awaited_word(view, view->awaited), view->awaited, record};
}

ALWAYS_INLINE void enter(struct stint *stint)
{
    const struct replay_sink *sink = stint->self->schedule->sink;
    if (LIKELY(stint->entered))
        return;
    stint->entered = true;
    if (sink->enter)
        sink->enter(sink->context, stint->self->id, stint->horizon);
    stint->turnover_at_entry = turnover(stint->self);
}

/*
 * For a record that the sink did not apply. Returns whether replay goes on without it. Only an LV
 * tells which records of other logs do not depend on it, so any other order ends here.
 */
NEVER_INLINE bool give_up(struct stint *stint, enum status status, const struct failure *failure)
{
    struct runner *self = stint->self;
    const struct schedule *schedule = self->schedule;
    if (status != STATUS_ROLLBACK) {
        first_failure_offer(schedule->failure, failure);
        return false;
    }
    assert(schedule->salvaging && self->alone);
    stint->pool->refusal = *failure;
    pool_cut(stint->pool, stint->run);
    for (uint32_t i = 0; schedule->order->waits != WAITS_FOR_LV && i < schedule->shape.lanes; i++)
        pool_give_up(&schedule->pools[i]);
    self->given_up++;
    return true;
}

NEVER_INLINE bool remember_skip(const struct stint *stint, const struct record *record)
{
    if (skipped_add(&stint->pool->stream.progress->skipped, record->lsn))
        return true;
    struct failure failure;
    (void)fail_memory(&failure, "a list of skipped records");
    first_failure_offer(stint->self->schedule->failure, &failure);
    return false;
}

/* Returns false if it fails. */
ALWAYS_INLINE bool carry_out(struct stint *stint, const struct record *record, enum verdict verdict)
{
    struct runner *self = stint->self;
    struct run *run = stint->run;
    const struct replay_sink *sink = self->schedule->sink;
    bool counts = !(record->flags & RECORD_CONTINUES);
    TRACE_LV(self->schedule->order->decode ? self->view.lv : NULL, self->view.shape.lanes,
             verdict == VERDICT_REPLAY ? "replays log % LSN %, sequence %"
             : verdict == VERDICT_SKIP ? "skips log % LSN %, sequence %"
                                       : "cuts log % LSN %, sequence %",
             run->log, record->lsn, record->sequence);
    if (LIKELY(verdict == VERDICT_REPLAY)) {
        enter(stint);
        struct failure failure;
        PAUSE("replay.applying");
        enum status status = sink->apply(sink->context, self->id, &self->view, record, &failure);
        if (LIKELY(status == STATUS_OK))
            self->replayed += counts;
        else if (!give_up(stint, status, &failure))
            return false;
    } else if (verdict == VERDICT_SKIP) {
        if (sink->skip)
            sink->skip(sink->context, &self->view, record);
        self->skipped += counts;
        if (self->schedule->order->remembers_skips && !remember_skip(stint, record))
            return false;
    } else {
        if (!stint->pool->cut)
            pool_cut(stint->pool, run);
        self->given_up += counts;
    }
    if (self->shows_records)
        log_progress_show(stint->pool->stream.progress, record->lsn);
    stint->done++;
    return true;
}

static bool has_come(const struct deferred *deferred)
{
    return atomic_load_explicit(deferred->word, memory_order_relaxed) >= deferred->awaited.lsn;
}

/* What a run's front waits for may never be shown in its word: its log may end before, say. */
static bool front_is_in_doubt(const struct runner *self, const struct run *run)
{
    struct awaited awaited = run->deferred[0].awaited;
    const struct log_progress *log = &self->view.logs[awaited.log];
    return self->doubts && (load(&log->finished) >= awaited.lsn || load(&log->limit) < awaited.lsn);
}

/* The first deferred record from that one on which is worth judging again, or their count. */
ALWAYS_INLINE uint32_t next_to_retry(const struct runner *self, const struct run *run,
                                     uint32_t from)
{
    uint32_t end = (uint32_t)min_u64(run->deferred_count, self->most_watched);
    for (uint32_t i = from + 1; i < end; i++)
        prefetch_for_read((const void *)run->deferred[i].word);
    for (uint32_t i = from; i < end; i++)
        if (has_come(&run->deferred[i]))
            return i;
    return run->deferred_count;
}

/* Returns false if one fails. */
static bool retry_deferred(struct stint *stint, uint32_t at)
{
    struct runner *self = stint->self;
    const struct replay_sink *sink = self->schedule->sink;
    struct run *run = stint->run;
    while (at < run->deferred_count) {
        struct deferred *deferred = &run->deferred[at];
        const struct record *record = &run->records[deferred->record];
        enum verdict verdict = judge(stint, record, at == 0);
        if (verdict == VERDICT_WAIT) {
            *deferred = defer(&self->view, deferred->record);
            if (!deferred->awaited.lsn)
                break; /* the judge names nothing, so the later ones are unlikely to do better */
            at = next_to_retry(self, run, at + 1);
            continue;
        }
        if (sink->fetch && self->view.is_shared) {
            enter(stint);
            sink->fetch(sink->context, self->id, record);
        }
        if (!carry_out(stint, record, verdict))
            return false;
        if (at < --run->deferred_count)
            memmove(deferred, deferred + 1, (run->deferred_count - at) * sizeof *deferred);
        if (at == 0 && !self->alone)
            pool_publish(stint->pool, run);
        /* A new front may have waited for the part of its own run that has just finished. */
        if (at > 0 || deferred->awaited.log != run->log)
            at = next_to_retry(self, run, at);
    }
    return true;
}

static bool can_go_on(const struct runner *self, const struct run *run)
{
    return run->next < run->count && run->deferred_count < self->most_deferred;
}

ALWAYS_INLINE void hint_ahead(struct stint *stint)
{
    const struct replay_sink *sink = stint->self->schedule->sink;
    struct run *run = stint->run;
    for (; sink->hint && run->hinted <= run->next + PREFETCH_LEAD; run->hinted++)
        sink->hint(sink->context, stint->self->id,
                   run->hinted < run->count ? &run->records[run->hinted] : NULL);
}

static void take_slice(struct stint *stint, uint32_t slice)
{
    struct runner *self = stint->self;
    struct run *run = stint->run;
    uint64_t allowed = lead_allowed(self->schedule);
    if (can_go_on(self, run))
        enter(stint);
    bool is_paced = self->schedule->order->watermark_before;
    for (; slice && can_go_on(self, run); slice--, run->next++) {
        if (is_paced && turnover(self) - stint->turnover_at_entry >= allowed)
            return;
        hint_ahead(stint);
        const struct record *record = &run->records[run->next];
        enum verdict verdict = judge(stint, record, !run->deferred_count);
        if (UNLIKELY(verdict == VERDICT_WAIT))
            run->deferred[run->deferred_count++] = defer(&self->view, run->next);
        else if (!carry_out(stint, record, verdict))
            return;
    }
}

static void leave(const struct stint *stint)
{
    const struct replay_sink *sink = stint->self->schedule->sink;
    uint64_t lead = turnover(stint->self) - stint->turnover_at_entry;
    if (lead)
        atomic_fetch_add_explicit(&stint->pool->lead_bytes, lead, memory_order_relaxed);
    if (sink->leave)
        sink->leave(sink->context, stint->self->id);
}

/* For a judge that compares the logs' first unfinished records. */
static void show_wait(struct pool *pool, const struct run *run)
{
    _Atomic uint64_t *shown = &pool->stream.progress->waiting_sequence;
    if (!run_has_finished(run) && run_is_first(run) && load(shown) != run_front(run)->sequence)
        atomic_store_explicit(shown, run_front(run)->sequence, memory_order_release);
}

NEVER_INLINE bool work(struct runner *self, struct run *run, uint32_t retried, uint32_t slice)
{
    struct stint stint = {self, &self->schedule->pools[run->log], run, .done = 0};
    uint32_t next = run->next;
    if (run->watermark)
        runner_laggard(self, &stint.horizon);
    if (run->watermark && is_too_far_ahead(&stint))
        return false;
    self->view.log = run->log;
    self->view.run_start = run->start_lsn;
    if (retry_deferred(&stint, retried))
        take_slice(&stint, slice);
    if (!run_has_finished(run))
        pool_publish(stint.pool, run);
    if (stint.entered)
        leave(&stint);
    self->done += stint.done;
    return stint.done || run->next != next;
}

bool runner_advance(struct runner *self, struct run *run, uint32_t slice)
{
    if (run->shown_lsn == UINT64_MAX) /* it may have become the first */
        pool_publish(&self->schedule->pools[run->log], run);
    uint32_t retried =
        run->deferred_count && front_is_in_doubt(self, run) ? 0 : next_to_retry(self, run, 0);
    if ((retried < run->deferred_count || can_go_on(self, run)) && work(self, run, retried, slice))
        return true;
    if (self->schedule->order->waits != WAITS_FOR_LV)
        show_wait(&self->schedule->pools[run->log], run);
    return false;
}
