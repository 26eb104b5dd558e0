/* Records of the epochs that every log has marked replay in any order; the highest TID wins. */
#include "logging/epoch_tid.h"
#include "recovery/order.h"

static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence >> TID_COUNT_BITS);
}

/* Epochs never fall within a log, but a TID's count may have carried into the next one. */
static uint64_t watermark_before(const struct record *record)
{
    uint64_t epoch = record->sequence >> TID_COUNT_BITS;
    return (epoch - (epoch > 0)) << TID_COUNT_BITS;
}

const struct replay_order replay_order = {
    .judge = judge, .watermark_before = watermark_before, .highest_wins = true};
