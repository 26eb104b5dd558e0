#include "logging/schemes/plover.h"

#define HEARTBEAT_TRIES 64

/* The heartbeat. The latch's holder may be waiting for this manager, so it is only tried. */
static uint64_t plover_tick(void *scheme, struct log *log, bool *again)
{
    struct plover *plover = scheme;
    struct plover_log *own = &plover->logs[log->index];
    uint64_t highest = 0;
    for (uint32_t i = 0; i < log->set->count; i++)
        highest =
            max_u64(highest, atomic_load_explicit(&plover->logs[i].gsn, memory_order_relaxed));
    for (int i = 0;
         i < HEARTBEAT_TRIES && atomic_load_explicit(&own->gsn, memory_order_relaxed) < highest;
         i++) {
        if (latch_try(&own->latch)) {
            atomic_raise(&own->gsn, highest);
            latch_release(&own->latch);
        }
        cpu_relax();
    }
    uint64_t gsn = atomic_load_explicit(&own->gsn, memory_order_acquire);
    *again = gsn < highest;
    return gsn;
}

static uint32_t plover_open(void *scheme, const struct scheme_setup *setup)
{
    return SEQUENCE_SLOT_BYTES;
}

/* A row belongs to one log, so each log replays on its own, up to the lowest durable GSN. */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence);
}

static uint64_t watermark_before(const struct record *record)
{
    return record->sequence - (record->sequence > 0);
}

const struct scheme_description plover_scheme = {
    .name = "plover",
    .title = "Plover",
    .summary = "a log for each partition, ordered by global sequence numbers",
    .layout = LOGS_MANY,
    .partitioned = true,
    .reserves_under_latch = true,
    .record_flags = RECORD_CONTINUES,
    .size = sizeof(struct plover),
    .open = plover_open,
    .tick = plover_tick,
    .pending = pending_by_marker,
    .replay =
        {
            .judge = judge,
            .waits = WAITS_FOR_NOTHING,
            .in_log_order = true,
            .watermark_before = watermark_before,
        },
};
