#include "system/worker/waitlist.h"

#include <stdlib.h>

bool waitlist_init(struct waitlist *list, const struct log_set *logs,
                   const struct scheme_description *scheme, uint64_t most)
{
    list->logs = logs;
    list->pending = scheme->pending;
    list->waiter_bytes = sizeof(struct waiter) + ticket_words(logs) * sizeof(uint64_t);
    list->pool = calloc(most, list->waiter_bytes);
    return list->pool;
}

struct waiter *waitlist_add(struct waitlist *list)
{
    struct waiter *waiter = list->spare;
    if (waiter)
        list->spare = waiter->next;
    else
        waiter = (struct waiter *)(list->pool + list->used++ * list->waiter_bytes);
    if (list->spare)
        prefetch_for_write(list->spare);
    list_append(&list->by_age, &waiter->by_age);
    return list->newest = waiter;
}

/* A log's progress was read before the ticket is, so no later flush can go unnoticed. */
void waitlist_file(struct waitlist *list, struct waiter *waiter)
{
    uint64_t pending = list->pending(list->logs, waiter->ticket);
    struct waiter_queue *queue = pending ? &list->waiting[__builtin_ctzll(pending)] : &list->ready;
    list->watch.logs |= pending & -pending;
    waiter->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = waiter;
    queue->last = waiter;
}

void waitlist_refresh(struct waitlist *list)
{
    FOR_EACH_LANE (log, list->watch.logs) {
        uint64_t progress = log_set_progress(list->logs, log);
        if (progress == list->watch.progress[log])
            continue;
        list->watch.progress[log] = progress;
        list->watch.logs &= ~(UINT64_C(1) << log);
        struct waiter *waiter = list->waiting[log].first;
        list->waiting[log].first = NULL;
        for (struct waiter *next; waiter; waiter = next) {
            next = waiter->next;
            waitlist_file(list, waiter);
        }
    }
}

const struct waiter *waitlist_take(struct waitlist *list)
{
    struct waiter *waiter = list->ready.first;
    if (!waiter)
        return NULL;
    list->ready.first = waiter->next;
    list_remove(&list->by_age, &waiter->by_age);
    if (list->newest == waiter)
        list->newest = NULL;
    waiter->next = list->spare;
    return list->spare = waiter;
}

bool watch_has_moved(const struct watch *watch, const struct log_set *logs)
{
    FOR_EACH_LANE (log, watch->logs)
        if (log_set_progress(logs, log) != watch->progress[log])
            return true;
    return false;
}
