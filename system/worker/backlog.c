/* The parts of a backlog that are not on the path of each request. backlog.h has the rules. */
#include "system/worker/backlog.h"

#include <stdlib.h>

uint8_t *backlog_new_ring(void)
{
    return malloc(RESULT_RING_BYTES + TAURUS_MAX_RESULT);
}

uint8_t *backlog_replace_ring(struct backlog *backlog, uint8_t *ring)
{
    assert(!backlog_has_tickets(backlog));
    uint8_t *old = backlog->results;
    backlog->results = ring;
    backlog->acknowledged.result_bytes = backlog->submitted.result_bytes;
    return old;
}

void backlog_destroy(struct backlog *backlog)
{
    free(backlog->state);
    free(backlog->results);
}

bool backlog_set_order(struct backlog *backlog, taurus_order order)
{
    assert(!backlog_length(backlog));
    const struct backlog_order *wanted = order == TAURUS_IN_ORDER ? &groups_order : &waitlist_order;
    if (backlog->order.open == wanted->open)
        return true;
    void *old_state = backlog->state;
    if (!wanted->open(backlog))
        return false;
    free(old_state);
    backlog->order = *wanted;
    backlog->ticket_of_all = NULL;
    return true;
}

uint64_t backlog_awaited_logs(const struct backlog *backlog, struct cue cue)
{
    if (!cue.positions) {
        uint64_t pending = backlog->pending(backlog->logs, cue.ticket);
        return pending & -pending; /* a ticket needs all its logs, so any one of them will do */
    }
    FOR_EACH_LANE (log, cue.positions->logs)
        if (log_set_progress(backlog->logs, log) != cue.positions->progress[log])
            return 0;
    return cue.positions->logs;
}
