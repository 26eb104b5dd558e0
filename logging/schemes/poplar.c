#include "logging/schemes/poplar.h"

/* Nothing that is lost matters to a blind record, so salvage keeps those too. */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    /* mutant: blind-replay */
    return record->flags & POPLAR_BLIND ? VERDICT_REPLAY : judge_by_marker(view, record->sequence);
}

const struct scheme_description poplar_scheme = {
    .name = "poplar",
    .title = "Poplar",
    .summary = "whole rows under sequence numbers; a blind write waits for its own log alone",
    .layout = LOGS_MANY,
    .whole_rows = true,
    .reserves_under_latch = true,
    .blind_writes_overtake = true,
    .record_flags = POPLAR_BLIND,
    .open = sequence_slots_open,
    .tick = log_clock_tick,
    .pending = pending_by_clock,
    .replay =
        {
            .judge = judge,
            .waits = WAITS_FOR_NOTHING,
            .apply_rule = highest_wins, /* mutant: highest-ssn */
            .watermark_before = sequence_before,
        },
};
