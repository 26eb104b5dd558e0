#include "recovery/standstill.h"

static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

uint64_t standstill_fingerprint(const struct schedule *schedule)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++) {
        const struct log_progress *log = &schedule->progress[i];
        const struct pool *pool = &schedule->pools[i];
        bool is_paused = stream_is_paused(&pool->stream);
        uint64_t limit = load(&log->limit), marker = load(&log->marker);
        bool is_being_read = limit == NOT_YET_KNOWN && !is_paused;
        if (is_being_read && marker < load(&log->wanted_marker))
            return 0;
        const uint64_t parts[] = {limit,
                                  marker,
                                  is_paused,
                                  load(&pool->stream.resumed),
                                  load(&log->finished),
                                  load(&log->waiting_sequence),
                                  load(&pool->horizon)};
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            sum = (sum ^ sum >> 29) * UINT64_C(0x9e3779b97f4a7c15) + parts[part];
    }
    return sum + !sum;
}

/* Returns one of the logs that it has marked, or -1. */
static int mark_own_logs(const struct runner *self, uint64_t fingerprint)
{
    int log = -1;
    for (struct link *link = self->open.first; link; link = link->next) {
        const struct portion *portion = ITEM_OF(link, struct portion, in_runner);
        if (portion->shown_lsn == UINT64_MAX)
            continue; /* it was not the first during that turn */
        atomic_store_explicit(&self->schedule->pools[portion->log].stuck_at, fingerprint,
                              memory_order_release);
        log = (int)portion->log;
    }
    return log;
}

static bool stands_still(const struct pool *pool, uint64_t fingerprint)
{
    if (atomic_load_explicit(&pool->drained, memory_order_acquire) || pool_is_dry(pool))
        return true;
    return load(&pool->stuck_at) == fingerprint;
}

static void fail_circle(const struct schedule *schedule, int log)
{
    const struct block_source *source = schedule->pools[log].stream.source;
    struct failure failure;
    source->name_damage(source, schedule->incarnation->logs[log].start,
                        "has records that wait for other logs in a circle, in the part that starts",
                        "their checksum", &failure);
    first_failure_offer(schedule->failure, &failure);
}

void standstill_check(const struct runner *self, uint64_t fingerprint)
{
    struct schedule *schedule = self->schedule;
    if (standstill_fingerprint(schedule) != fingerprint)
        return;
    int own_log = mark_own_logs(self, fingerprint);
    bool more_may_come = false;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++) {
        if (!stands_still(&schedule->pools[i], fingerprint))
            return;
        more_may_come |= stream_is_paused(&schedule->pools[i].stream);
    }
    if (standstill_fingerprint(schedule) != fingerprint)
        return;
    if (more_may_come)
        atomic_store_explicit(&schedule->caught_up, true, memory_order_relaxed);
    else if (own_log >= 0)
        fail_circle(schedule, own_log);
}
