/* A row belongs to one log, so each log replays on its own, up to the lowest durable GSN. */
#include "recovery/order.h"

static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence);
}

static uint64_t watermark_before(const struct record *record)
{
    return record->sequence - (record->sequence > 0);
}

const struct replay_order replay_order = {
    .judge = judge, .watermark_before = watermark_before, .in_log_order = true};
