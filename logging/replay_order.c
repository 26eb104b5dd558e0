#include "logging/replay_order.h"

/* Others poll a log's progress, so storing it for each record would move a cache line each time. */
#define MOST_UNSHOWN 16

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
            return VERDICT_SKIP; /* mutant: lowest-marker */
        if (reached < marker &&
            atomic_load_explicit(&log->wanted_marker, memory_order_relaxed) < marker) {
            atomic_raise(&log->wanted_marker, marker);
            event_signal(&log->reader_wanted);
        }
        lowest = min_u64(lowest, reached);
    }
    view->marker = lowest;
    view->awaits_marker = marker > lowest;
    return marker <= lowest ? VERDICT_REPLAY : VERDICT_WAIT;
}

/* A sequence below which that log has finished. It is read again only if `sequence` is not. */
static uint64_t finished_below(struct replay_view *view, uint32_t log, uint64_t sequence)
{
    if (view->finished[log] <= sequence)
        view->finished[log] =
            atomic_load_explicit(&view->logs[log].waiting_sequence, memory_order_acquire);
    return view->finished[log];
}

enum verdict judge_by_sequence(struct replay_view *view, const struct record *record,
                               uint64_t sequence)
{
    _Atomic uint64_t *shown = &view->logs[view->log].waiting_sequence;
    if (sequence > view->passed) {
        uint64_t lowest = record->sequence;
        for (uint32_t i = 0; i < view->shape.lanes; i++)
            if (i != view->log)
                lowest = min_u64(lowest, finished_below(view, i, sequence));
        view->passed = max_u64(view->passed, lowest - (lowest > 0));
    }
    bool waits = sequence > view->passed;
    /* mutant: named-writer */
    FOR_EACH_LANE (i, view->doubtful)
        waits |= finished_below(view, i, view->lv[i]) <= view->lv[i];
    if (record->sequence - atomic_load_explicit(shown, memory_order_relaxed) >
        (waits ? 0 : MOST_UNSHOWN))
        atomic_store_explicit(shown, record->sequence, memory_order_release);
    return waits ? VERDICT_WAIT : VERDICT_REPLAY;
}

uint64_t sequence_before(const struct record *record)
{
    return record->sequence - (record->sequence > 0);
}

bool highest_wins(uint64_t written, uint64_t held)
{
    return written >= held;
}
