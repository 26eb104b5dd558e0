#include "logging/schemes/lv_replay.h"

/* An anchor is a copy of PLV. Records after it may give their LVs by how far they are above it. */
void lv_replay_read_anchor(struct log_context *context, struct lv_shape shape,
                           const struct record *record)
{
    record_lv(record, shape, context->lv, context->lv, NULL);
    context->record_flags |= LV_FORM_MASK;
}

void lv_replay_decode(struct replay_view *view, const struct log_context *context,
                      const struct record *record)
{
    record_lv(record, view->shape, context->lv, view->lv, &view->named);
    view->doubtful = lv_above(view->shape, view->lv, view->finished);
}

uint64_t lv_replay_proven_durable(const struct log_context *context, uint32_t log)
{
    return context->lv[log];
}

static bool is_skipped_anyway(const struct replay_view *view)
{
    for (uint32_t i = 0; view->whole_ends && i < view->shape.lanes; i++)
        if (view->lv[i] > view->whole_ends[i])
            return true;
    return false;
}

static bool names_a_skipped_record(const struct replay_view *view)
{
    for (uint32_t i = 0; i < view->named.count; i++) {
        uint64_t word = view->named.words[i];
        if (skipped_has(&view->logs[word_lane(word)].skipped, word_lsn(word)))
            return true;
    }
    return false;
}

/*
 * A record may start when its LV <= RLV. It is skipped if its LV is not <= ELV, or if it names a record
 * that was skipped. Its log goes on: a later record there may have been acknowledged.
 *
 * Where a durable record is lost or given up, skipping is unsafe, because an anchor may lie beyond
 * it and hide which records depend on it. Salvage cuts the log there, which may cut others in turn.
 */
enum verdict lv_replay_judge(struct replay_view *view, const struct record *record)
{
    (void)record;
    FOR_EACH_LANE (lane, view->doubtful) {
        const struct log_progress *log = &view->logs[lane];
        uint64_t needed = view->lv[lane];
        if (lane == view->log && needed <= view->run_finished)
            needed = min_u64(needed, view->run_start);
        if (needed > view->finished[lane])
            view->finished[lane] = atomic_load_explicit(&log->finished, memory_order_acquire);
        view->doubtful ^= (uint64_t)(view->lv[lane] <= view->finished[lane]) << lane;
        if (needed <= view->finished[lane])
            continue;
        if (needed > atomic_load_explicit(&log->limit, memory_order_acquire))
            return view->salvaging && !is_skipped_anyway(view) ? VERDICT_CUT : VERDICT_SKIP;
        view->awaited = (struct awaited){(uint32_t)lane, needed};
        return VERDICT_WAIT;
    }
    return names_a_skipped_record(view) ? VERDICT_SKIP : VERDICT_REPLAY;
}
