#include "logging/log_clock.h"

#define HEARTBEAT_TRIES 64

/* The heartbeat. The latch's holder may be waiting for this manager, so it is only tried. */
uint64_t log_clock_tick(void *scheme, struct log *log, bool *again)
{
    (void)scheme;
    uint64_t highest = 0;
    for (uint32_t i = 0; i < log->set->count; i++)
        highest =
            max_u64(highest, atomic_load_explicit(&log->set->logs[i].clock, memory_order_relaxed));
    for (int i = 0;
         i < HEARTBEAT_TRIES && atomic_load_explicit(&log->clock, memory_order_relaxed) < highest;
         i++) {
        if (latch_try(&log->clock_latch)) {
            atomic_raise(&log->clock, highest); /* mutant: heartbeat */
            latch_release(&log->clock_latch);
        }
        cpu_relax();
    }
    uint64_t time = atomic_load_explicit(&log->clock, memory_order_acquire);
    *again = time < highest;
    return time;
}

uint64_t pending_by_clock(const struct log_set *logs, const uint64_t *ticket)
{
    struct clock_ticket wanted;
    memcpy(&wanted, ticket, sizeof wanted);
    /* mutant: own-log */
    uint64_t pending = (uint64_t)(lv_lane(logs->markers, (uint32_t)wanted.log) < wanted.own)
                       << wanted.log;
    return wanted.all > log_clock_floor(logs) ? pending | log_set_markers_below(logs, wanted.all)
                                              : pending;
}
