/* One log, replayed in its order by one thread. */
#include "recovery/order.h"

static enum verdict judge(struct replay_view *view, const struct record *record)
{
    (void)view, (void)record;
    return VERDICT_REPLAY;
}

const struct replay_order replay_order = {.judge = judge, .in_log_order = true};
