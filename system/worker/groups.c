/*
 * The backlog's order that acknowledges requests as they were submitted.
 *
 * A *group* is the requests that were added between two tickets. The groups wait in a queue, and the
 * outcomes in a ring by their numbers. So a request costs nothing here, and one comparison of a ticket
 * acknowledges a whole group.
 *
 * Invariants:
 *   - The groups from `first` to `next` are those that are not acknowledged, and none is empty.
 *   - A group's ticket covers all the earlier groups too, since a session's ticket never falls. So
 *     when the queue is full, the newest group can take in more requests under a new ticket.
 *   - No group ends while the outcomes have a hole. So all the outcomes before a group's end are there.
 */
#include "system/worker/backlog.h"

#include <stdlib.h>

#define MAX_GROUPS 1024

struct group {
    struct request_counts end;
    uint64_t ticket[];
};

/* The ring of outcomes follows the ring of groups. */
struct groups {
    uint64_t first, next; /* these only rise */
    size_t group_bytes;
    alignas(struct group) uint8_t ring[];
};

static struct group *group_numbered(struct groups *groups, uint64_t number)
{
    return (struct group *)(groups->ring + number % MAX_GROUPS * groups->group_bytes);
}

static bool open_groups(struct backlog *backlog)
{
    size_t group_bytes = sizeof(struct group) + ticket_words(backlog->logs) * sizeof(uint64_t);
    uint64_t outcomes = next_power_of_two(max_u64(backlog->in_flight, 2));
    struct groups *groups =
        calloc(1, sizeof *groups + MAX_GROUPS * group_bytes + outcomes * sizeof(taurus_outcome));
    if (!groups)
        return false;
    groups->group_bytes = group_bytes;
    backlog->state = groups;
    backlog->outcomes = (taurus_outcome *)(groups->ring + MAX_GROUPS * group_bytes);
    backlog->outcome_mask = outcomes - 1;
    return true;
}

static uint64_t *end_group(struct backlog *backlog, bool has_holes)
{
    struct groups *groups = backlog->state;
    if (has_holes) /* mutant: no-group-over-holes */
        return NULL;
    if (groups->next - groups->first < MAX_GROUPS)
        groups->next++;
    struct group *group = group_numbered(groups, groups->next - 1);
    group->end = backlog->submitted;
    return group->ticket;
}

static void deliver_up_to(struct backlog *backlog, struct request_counts end)
{
    uint64_t from = backlog->acknowledged.outcomes;
    assert(end.requests > backlog->acknowledged.requests);
    assert(end.requests <= backlog->ticketed);
    backlog->acknowledged = end;
    backlog->oldest = end.requests;
    counter_set(&backlog->acknowledged_writes, end.writes);
    while (from < end.outcomes) {
        uint64_t at = from & backlog->outcome_mask;
        uint64_t count = min_u64(end.outcomes - from, backlog->outcome_mask + 1 - at);
        backlog->acknowledge(backlog->context, backlog->outcomes + at, count);
        from += count;
    }
}

static bool first_is_durable(const struct backlog *backlog, struct groups *groups)
{
    return !backlog->pending(backlog->logs, group_numbered(groups, groups->first)->ticket);
}

static void deliver_groups(struct backlog *backlog)
{
    struct groups *groups = backlog->state;
    test_assert(groups->first < groups->next);
    if (!first_is_durable(backlog, groups))
        return;
    do
        groups->first++;
    while (groups->first < groups->next && first_is_durable(backlog, groups));
    /* Pairs with the managers' stores to PLV and the markers. */
    atomic_thread_fence(memory_order_acquire);
    deliver_up_to(backlog, group_numbered(groups, groups->first - 1)->end);
}

static struct cue cue_of_first_group(const struct backlog *backlog)
{
    struct groups *groups = backlog->state;
    assert(groups->first < groups->next);
    return (struct cue){.ticket = group_numbered(groups, groups->first)->ticket};
}

static const uint64_t *ticket_of_last_group(const struct backlog *backlog)
{
    return backlog_has_tickets(backlog) ? backlog->ticket_of_all : NULL;
}

const struct backlog_order groups_order = {
    .open = open_groups,
    .take_ticket = end_group,
    .deliver = deliver_groups,
    .cue = cue_of_first_group,
    .ticket_of_last = ticket_of_last_group,
};
