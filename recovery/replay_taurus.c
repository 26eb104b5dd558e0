/*
 * A record may start when its LV <= RLV. If its LV is not <= ELV it is skipped, and its log goes
 * on: a later record there may have been acknowledged.
 *
 * In damaged logs skipping is unsafe, because an anchor may lie beyond what survived and hide which
 * records depend on a lost one. Salvage cuts the log there, which may cut others in turn.
 */
#include "recovery/order.h"

static bool was_skipped_at_restart(const struct replay_view *view)
{
    for (uint32_t i = 0; view->incarnation->closed && i < view->shape.lanes; i++)
        if (view->lv[i] > view->incarnation->logs[i].end_lsn)
            return true;
    return false;
}

static enum verdict judge(struct replay_view *view, const struct record *record)
{
    (void)record;
    enum verdict verdict = VERDICT_REPLAY;
    for (uint64_t ahead = lv_above(view->shape, view->lv, view->finished); ahead;
         ahead &= ahead - 1) {
        uint32_t lane = (uint32_t)__builtin_ctzll(ahead);
        const struct log_progress *log = &view->logs[lane];
        uint64_t needed = view->lv[lane];
        if (lane == view->log)
            needed = min_u64(needed, view->run_start);
        if (needed > view->finished[lane])
            view->finished[lane] = atomic_load_explicit(&log->finished, memory_order_acquire);
        if (needed <= view->finished[lane])
            continue;
        if (needed > atomic_load_explicit(&log->limit, memory_order_acquire))
            return view->salvaging && !was_skipped_at_restart(view) ? VERDICT_CUT : VERDICT_SKIP;
        verdict = VERDICT_WAIT;
    }
    return verdict;
}

const struct replay_order replay_order = {.judge = judge};
