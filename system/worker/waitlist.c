/*
 * The backlog's order that acknowledges each request as soon as it is durable.
 *
 * Each request becomes a *waiter*, with its outcome and a ticket of its own. A waiter is filed in the
 * queue of one log that its ticket waits for. When that log has moved, each waiter in its queue is
 * filed again: under another log, under the same one, or as ready. An outcome moves to its waiter as
 * soon as its request ends, so the ring of outcomes has a single place, and holes do not matter.
 *
 * Invariants:
 *   - Each unacknowledged request has one waiter, which is in `by_age` and in exactly one queue.
 *   - A waiter is in `ready` only if its ticket is durable.
 *   - positions.logs has a bit for just those logs whose queues are not empty.
 *   - A log's entry in positions.progress was read before the tickets in its queue were. So a flush
 *     that comes too late for one of those tickets changes the log's progress, and is noticed.
 *   - Replies leave their ring in the order of their age. So the oldest waiter holds the space of
 *     all later replies, also of those that have been delivered.
 */
#include "platform/list.h"
#include "system/worker/backlog.h"

#include <stdlib.h>

#define OUTCOMES_PER_CALLBACK 64

struct waiter {
    struct link by_age;
    struct waiter *next; /* in its queue, or among the spare ones */
    taurus_outcome outcome;
    uint64_t number, results_before; /* the earlier requests, and the bytes that they had kept */
    bool kept;                       /* for the callback */
    uint64_t ticket[];
};

struct waiter_queue {
    struct waiter *first, *last;
};

struct waitlist {
    taurus_outcome outcome; /* of the request that is running */
    struct list by_age;
    struct waiter *newest; /* the last one added, until it is acknowledged */
    struct waiter *spare;
    size_t waiter_bytes, used; /* of the pool */
    struct waiter_queue ready, waiting[MAX_LOGS];
    struct log_positions positions;
    uint64_t ticket_of_all[MAX_TICKET_WORDS];
    alignas(struct waiter) uint8_t pool[]; /* room for in_flight waiters */
};

static bool open_waitlist(struct backlog *backlog)
{
    size_t waiter_bytes = sizeof(struct waiter) + ticket_words(backlog->logs) * sizeof(uint64_t);
    struct waitlist *list = calloc(1, sizeof *list + backlog->in_flight * waiter_bytes);
    if (!list)
        return false;
    list->waiter_bytes = waiter_bytes;
    backlog->state = list;
    backlog->outcomes = &list->outcome;
    backlog->outcome_mask = 0;
    return true;
}

static struct waiter *new_waiter(const struct backlog *backlog, struct waitlist *list)
{
    struct waiter *waiter = list->spare;
    if (!waiter) {
        assert(list->used < backlog->in_flight);
        return (struct waiter *)(list->pool + list->used++ * list->waiter_bytes);
    }
    list->spare = waiter->next;
    if (list->spare)
        prefetch_for_write(list->spare);
    return waiter;
}

static void file_waiter(const struct backlog *backlog, struct waitlist *list, struct waiter *waiter)
{
    uint64_t pending = backlog->pending(backlog->logs, waiter->ticket);
    struct waiter_queue *queue = pending ? &list->waiting[__builtin_ctzll(pending)] : &list->ready;
    list->positions.logs |= pending & -pending;
    waiter->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = waiter;
    queue->last = waiter;
}

static void add_waiter(struct backlog *backlog, const taurus_outcome *outcome, bool kept)
{
    struct waitlist *list = backlog->state;
    struct waiter *waiter = list->newest = new_waiter(backlog, list);
    list_append(&list->by_age, &waiter->by_age);
    waiter->outcome = *outcome;
    waiter->kept = kept;
    waiter->number = backlog->submitted.requests;
    waiter->results_before = backlog->submitted.result_bytes;
    session_ticket(backlog->session, waiter->ticket, true); /* mutant: own-ticket */
    file_waiter(backlog, list, waiter);
}

/* No waiter waits for this ticket. It tells the worker which logs to hurry. */
static uint64_t *room_for_ticket(struct backlog *backlog, bool has_holes)
{
    (void)has_holes;
    struct waitlist *list = backlog->state;
    return list->ticket_of_all;
}

static void refile_under_moved_logs(const struct backlog *backlog, struct waitlist *list)
{
    FOR_EACH_LANE (log, list->positions.logs) {
        uint64_t progress = log_set_progress(backlog->logs, log);
        if (progress == list->positions.progress[log])
            continue;
        struct waiter *waiter = list->waiting[log].first;
        assert(waiter);
        list->waiting[log].first = NULL;
        list->positions.logs &= ~(UINT64_C(1) << log);
        list->positions.progress[log] = progress;
        for (struct waiter *next; waiter; waiter = next) {
            next = waiter->next;
            file_waiter(backlog, list, waiter); /* mutant: refile */
        }
    }
}

/* Removes the first ready waiter, which stays readable until the next one is added. */
static const struct waiter *take_ready(struct waitlist *list)
{
    struct waiter *waiter = list->ready.first;
    list->ready.first = waiter->next;
    list_remove(&list->by_age, &waiter->by_age);
    if (list->newest == waiter)
        list->newest = NULL;
    waiter->next = list->spare;
    list->spare = waiter;
    return waiter;
}

/* Acknowledges as many ready waiters as one call of the callback can take. */
static void deliver_some(struct backlog *backlog, struct waitlist *list)
{
    taurus_outcome outcomes[OUTCOMES_PER_CALLBACK];
    size_t count = 0;
    while (list->ready.first && count < OUTCOMES_PER_CALLBACK) {
        const struct waiter *waiter = take_ready(list);
        outcomes[count] = waiter->outcome;
        count += waiter->kept;
        backlog->acknowledged.requests++;
        backlog->acknowledged.writes += waiter->outcome.wrote;
    }
    backlog->acknowledged.outcomes += count;
    counter_set(&backlog->acknowledged_writes, backlog->acknowledged.writes);
    if (count)
        backlog->acknowledge(backlog->context, outcomes, count);
}

static void deliver_waiters(struct backlog *backlog)
{
    struct waitlist *list = backlog->state;
    refile_under_moved_logs(backlog, list);
    if (!list->ready.first)
        return;
    /* Pairs with the managers' stores to PLV and the markers. */
    atomic_thread_fence(memory_order_acquire);
    while (list->ready.first)
        deliver_some(backlog, list);
    const struct waiter *oldest = ITEM_OF(list->by_age.first, struct waiter, by_age);
    assert(!oldest == !backlog_length(backlog));
    backlog->oldest = oldest ? oldest->number : backlog->submitted.requests;
    /* mutant: oldest-reply */
    backlog->acknowledged.result_bytes =
        oldest ? oldest->results_before : backlog->submitted.result_bytes;
}

static struct cue cue_of_any_waiter(const struct backlog *backlog)
{
    static const uint64_t durable[MAX_TICKET_WORDS];
    const struct waitlist *list = backlog->state;
    if (list->ready.first)
        return (struct cue){.ticket = durable};
    assert(list->positions.logs);
    return (struct cue){list->ticket_of_all, &list->positions};
}

static const uint64_t *ticket_of_newest(const struct backlog *backlog)
{
    const struct waitlist *list = backlog->state;
    return list->newest ? list->newest->ticket : NULL; /* mutant: newest-alone */
}

const struct backlog_order waitlist_order = {
    .open = open_waitlist,
    .add = add_waiter,
    .take_ticket = room_for_ticket,
    .deliver = deliver_waiters,
    .cue = cue_of_any_waiter,
    .ticket_of_last = ticket_of_newest,
};
