/*
 * The unacknowledged requests of a worker that takes them in any order. Each has its own ticket, and
 * is listed under one log that it waits for. A log's list is looked at again when that log has moved.
 */
#pragma once

#include "logging/scheme.h"
#include "platform/list.h"
#include "system/taurus.h"

struct waiter {
    struct link by_age;
    struct waiter *next; /* in its queue */
    taurus_outcome outcome;
    uint64_t number, results_before; /* the earlier requests, and the bytes that they had kept */
    bool kept;                       /* for the callback */
    uint64_t ticket[];
};

struct waiter_queue {
    struct waiter *first, *last;
};

/* The logs that have a list, and how far each had come when its list was last looked at. */
struct watch {
    uint64_t logs;
    uint64_t progress[MAX_LOGS];
};

struct waitlist {
    const struct log_set *logs;
    uint64_t (*pending)(const struct log_set *logs, const uint64_t *ticket);
    uint8_t *pool;
    size_t waiter_bytes, used;
    struct waiter *spare;
    struct list by_age;
    struct waiter *newest; /* the last one added, until it is taken */
    struct waiter_queue ready, waiting[MAX_LOGS];
    struct watch watch;
};

/* For a zeroed one, and up to `most` waiters. False when memory is short. free releases the pool. */
bool waitlist_init(struct waitlist *list, const struct log_set *logs,
                   const struct scheme_description *scheme, uint64_t most);

/* A new waiter, for the caller to fill in and then to pass to waitlist_file. */
struct waiter *waitlist_add(struct waitlist *list);
void waitlist_file(struct waitlist *list, struct waiter *waiter);

/* Finds those that have become durable. */
void waitlist_refresh(struct waitlist *list);

/* Removes one of those, which lasts until the next waitlist_add. NULL if there is none. */
const struct waiter *waitlist_take(struct waitlist *list);

static inline const struct waiter *waitlist_oldest(const struct waitlist *list)
{
    return ITEM_OF(list->by_age.first, struct waiter, by_age);
}

/* Whether a refresh might find something. */
bool watch_has_moved(const struct watch *watch, const struct log_set *logs);
