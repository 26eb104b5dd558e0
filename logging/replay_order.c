#include "logging/replay_order.h"

enum verdict judge_at_once(struct replay_view *view, const struct record *record)
{
    (void)view, (void)record;
    return VERDICT_REPLAY;
}

enum verdict judge_by_marker(struct replay_view *view, uint64_t marker)
{
    if (LIKELY(marker <= view->marker))
        return VERDICT_REPLAY;
    uint64_t lowest = UINT64_MAX;
    for (uint32_t i = 0; i < view->shape.lanes; i++) {
        struct log_progress *log = &view->logs[i];
        /* Pairs with the reader, which stores its last marker before the limit. */
        bool ended = atomic_load_explicit(&log->limit, memory_order_acquire) != NOT_YET_KNOWN;
        uint64_t reached = atomic_load_explicit(&log->marker, memory_order_acquire);
        if (reached < marker && ended)
            return VERDICT_SKIP;
        if (reached < marker &&
            atomic_load_explicit(&log->wanted_marker, memory_order_relaxed) < marker) {
            atomic_raise(&log->wanted_marker, marker);
            event_signal(&log->reader_wanted);
        }
        lowest = min_u64(lowest, reached);
    }
    view->marker = lowest;
    return marker <= lowest ? VERDICT_REPLAY : VERDICT_WAIT;
}

bool highest_wins(uint64_t written, uint64_t held)
{
    return written >= held;
}
