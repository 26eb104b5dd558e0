/* Records of the epochs that every log has marked replay in any order; the highest TID wins. */
#include "logging/epoch_tid.h"
#include "recovery/order.h"

static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence >> TID_COUNT_BITS);
}

const struct replay_order replay_order = {.judge = judge, .highest_wins = true};
