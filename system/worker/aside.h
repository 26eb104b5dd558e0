/*
 * The requests that a worker has set aside, under the option run-order any-order.
 *
 * A request is set aside when it loses a conflict, or without a run when its hints name a hot row
 * (hot_rows.h). It waits in that row's *pile*, or otherwise in the queue of losers. The worker goes
 * on with later requests, but only within a *window* of WINDOW_REQUESTS, which opens at the first
 * request that is set aside. When the window closes, the worker takes no new request until all that
 * it has set aside have ended.
 *
 * Invariants:
 *   1. Every request that is set aside lies in the window, so less than a window of others
 *      overtakes it.
 *   2. A request is set aside again only a few times. It then runs to its end, as it would in order
 *      (retry.c). So every request ends.
 *   3. A request that is set aside keeps its place in the ring of outcomes, and no group ends while
 *      the ring has such a hole (groups.c). So outcomes still reach the callback in the order of
 *      submission, unless the option acknowledge says otherwise.
 */
#pragma once

#include "system/prefetch.h"
#include "system/worker/hot_rows.h"

#define WINDOW_REQUESTS 256

/* A request's hints are taken before the window reaches it, and its entry is filled in then. */
#define ASIDE_ENTRIES (2 * WINDOW_REQUESTS)

struct aside_request {
    struct aside_request *next; /* in its queue */
    size_t place;               /* in the batch */
    uint32_t losses, hint_count;
    uint64_t hot_row; /* its name */
    struct hint hints[MOST_HOT_ACCESSES];
};

struct aside_queue {
    struct aside_request *first, *last;
};

/* The requests for one hot row. */
struct pile {
    uint64_t hot_row;
    struct aside_queue queue;
};

struct aside {
    uint32_t count;
    uint32_t foreseen;      /* bit p % 32: the coming request at place p names a hot row */
    bool is_closed;         /* the window takes no new request */
    uint64_t closed_ns;     /* since when */
    size_t first_place;     /* of the window */
    uint64_t first_outcome; /* that request's, in the ring */
    bool is_waiting[WINDOW_REQUESTS]; /* from first_place on */

    struct aside_queue losers;
    uint32_t pile_count;
    struct pile *piles;            /* room for WINDOW_REQUESTS */
    struct aside_request *entries; /* by place, modulo ASIDE_ENTRIES */
    struct hot_rows hot;
};

static_assert(PREFETCH_LEAD < 32, "a bit for each request whose hints have been taken");

/* For a zeroed one. False when memory is short; aside_destroy must follow either way. */
bool aside_init(struct aside *aside, uint32_t salt);
void aside_destroy(struct aside *aside);

static inline uint32_t aside_foreseen_bit(size_t place)
{
    return UINT32_C(1) << place % 32;
}
