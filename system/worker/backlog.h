/*
 * A worker's backlog: the requests that have run and are not acknowledged yet, with their outcomes
 * and replies. Only the worker's thread uses it. It never waits and never flushes a log, which is the
 * job of acknowledge.c.
 *
 * The worker adds each request as it ends, and from time to time takes a *ticket* from its session for
 * all that it has added. A ticket says what must be durable. The backlog's *order* keeps the tickets,
 * and so decides which requests may be acknowledged when. There are two: groups.c acknowledges in the
 * order of submission, and waitlist.c in any order.
 *
 * Invariants:
 *   - acknowledged.requests <= ticketed <= submitted.requests.
 *   - A request is acknowledged once, and only after a ticket that covers it is durable.
 *   - At most `in_flight` requests are unacknowledged. The worker waits before it would add more.
 *   - The ring of replies is in use from acknowledged.result_bytes to submitted.result_bytes. No
 *     request runs while backlog_replies_are_full, so no reply is overwritten before it is delivered.
 */
#pragma once

#include "logging/scheme.h"
#include "platform/counter.h"
#include "system/variant/session.h"

#define RESULT_RING_BYTES (4 * MIB)
#define RESULT_PREFETCH_BYTES KIB

/* Counts from the worker's start. */
struct request_counts {
    uint64_t requests, writes;
    uint64_t outcomes, result_bytes; /* kept for the callback */
};

/* Some logs, a bit for each, and how far each had come when it was last looked at. */
struct log_positions {
    uint64_t logs;
    uint64_t progress[MAX_LOGS];
};

/* A sleeper waits until one of those logs moves, or without any, until the ticket is durable. */
struct cue {
    const uint64_t *ticket;
    const struct log_positions *positions; /* NULL for no logs */
};

struct backlog;

/* Each of these does the order's part of the backlog_ function that has its name. */
struct backlog_order {
    /* Sets `state`, `outcomes` and `outcome_mask`. Returns false, and sets none, if memory is short. */
    bool (*open)(struct backlog *backlog);

    /* It is called before the request is counted in `submitted`. Optional. */
    void (*add)(struct backlog *backlog, const taurus_outcome *outcome, bool kept);

    /* Returns the room for the ticket of all that has been added, or NULL if none may be taken now. */
    uint64_t *(*take_ticket)(struct backlog *backlog, bool has_holes);

    void (*deliver)(struct backlog *backlog);
    struct cue (*cue)(const struct backlog *backlog);
    const uint64_t *(*ticket_of_last)(const struct backlog *backlog);
};

extern const struct backlog_order groups_order, waitlist_order;

struct backlog {
    /* The worker sets these. */
    struct session *session;
    const struct log_set *logs;
    uint64_t (*pending)(const struct log_set *logs, const uint64_t *ticket); /* the scheme's */
    uint64_t in_flight;
    taurus_acknowledge_fn *acknowledge;
    void *context;

    struct request_counts submitted, acknowledged;
    uint64_t ticketed;             /* how many requests ticket_of_all covers */
    const uint64_t *ticket_of_all; /* the last one taken */
    uint64_t oldest;               /* all the requests before that number are acknowledged */
    counter acknowledged_writes;   /* for other threads */

    taurus_outcome *outcomes; /* a ring, which is part of `state` */
    uint64_t outcome_mask;
    uint8_t *results; /* a ring, with room past its end for one whole reply */

    struct backlog_order order;
    void *state; /* the order's, in one allocation */
};

/* Returns a ring for `results`, which free releases, or NULL if memory is short. */
uint8_t *backlog_new_ring(void);

void backlog_destroy(struct backlog *backlog);

/* For an empty backlog. If memory is short, it returns false and the order stays as it was. */
bool backlog_set_order(struct backlog *backlog, taurus_order order);

static inline uint64_t backlog_length(const struct backlog *backlog)
{
    return backlog->submitted.requests - backlog->acknowledged.requests;
}

/* ---- Adding requests ---- */

/*
 * The place for an outcome that is kept for the callback, by its number in the order of submission.
 * A request that is set aside (aside.h) leaves a *hole* at its number until it has run.
 */
static inline taurus_outcome *backlog_outcome(const struct backlog *backlog, uint64_t number)
{
    return &backlog->outcomes[number & backlog->outcome_mask];
}

static inline uint8_t *backlog_next_reply(const struct backlog *backlog)
{
    return backlog->results + backlog->submitted.result_bytes % RESULT_RING_BYTES;
}

static inline bool backlog_replies_are_full(const struct backlog *backlog)
{
    return backlog->submitted.result_bytes - backlog->acknowledged.result_bytes >
           RESULT_RING_BYTES - TAURUS_MAX_RESULT;
}

/* An empty backlog goes back to the start of its ring of replies, which may still be in the cache. */
static inline void backlog_rewind_replies(struct backlog *backlog)
{
    if (!backlog_length(backlog))
        backlog->submitted.result_bytes = backlog->acknowledged.result_bytes = 0;
}

/* Returns the old ring, which the caller must keep until the replies in it have been delivered. */
uint8_t *backlog_replace_ring(struct backlog *backlog, uint8_t *ring);

/* The ring is larger than the caches. Later replies are taken to be about as long as this one. */
static inline void backlog_prefetch_replies(const struct backlog *backlog, uint32_t size)
{
    uint64_t from = backlog->submitted.result_bytes + RESULT_PREFETCH_BYTES;
    for (uint64_t at = 0; at < min_u64(size, RESULT_PREFETCH_BYTES); at += CACHE_LINE)
        prefetch_for_write(backlog->results + (from + at) % RESULT_RING_BYTES);
}

/*
 * Adds the request that the session has just ended. If its outcome is `kept` for the callback, that
 * lies at backlog_outcome, and its reply at backlog_next_reply.
 */
ALWAYS_INLINE void backlog_add(struct backlog *backlog, const taurus_outcome *outcome, bool kept)
{
    test_assert(backlog_length(backlog) < backlog->in_flight);
    test_assert(!backlog_replies_are_full(backlog));
    if (UNLIKELY(backlog->order.add))
        backlog->order.add(backlog, outcome, kept);
    backlog->submitted.requests++;
    backlog->submitted.writes += outcome->wrote;
    backlog->submitted.outcomes += kept;
    if (kept && outcome->result_size) {
        backlog_prefetch_replies(backlog, outcome->result_size);
        backlog->submitted.result_bytes += round_up(outcome->result_size, 8);
    }
}

/*
 * Takes a ticket for all that has been added, and returns true. It returns false if no request is
 * without one, or if the order must first have the holes among the outcomes filled.
 */
static inline bool backlog_take_ticket(struct backlog *backlog, bool has_holes)
{
    if (backlog->ticketed == backlog->submitted.requests)
        return false;
    uint64_t *ticket = backlog->order.take_ticket(backlog, has_holes);
    if (!ticket)
        return false;
    session_ticket(backlog->session, ticket, false);
    backlog->ticket_of_all = ticket;
    backlog->ticketed = backlog->submitted.requests;
    return true;
}

/* ---- Acknowledging them ---- */

/* Whether some request lacks nothing but durability to be acknowledged. */
static inline bool backlog_has_tickets(const struct backlog *backlog)
{
    test_assert(backlog->acknowledged.requests <= backlog->ticketed);
    return backlog->acknowledged.requests != backlog->ticketed;
}

/* Acknowledges all that the order allows now, and gives the kept outcomes to the callback. */
static inline void backlog_deliver(struct backlog *backlog)
{
    if (backlog_has_tickets(backlog))
        backlog->order.deliver(backlog);
}

/* For a backlog that has tickets: the logs that any of them waits for, a bit for each. */
static inline uint64_t backlog_pending_logs(const struct backlog *backlog)
{
    test_assert(backlog_has_tickets(backlog));
    return backlog->pending(backlog->logs, backlog->ticket_of_all);
}

/*
 * For a backlog that has tickets: what must happen before backlog_deliver can acknowledge more. The
 * cue points into the backlog, and lasts until that changes.
 */
static inline struct cue backlog_cue(const struct backlog *backlog)
{
    assert(backlog_has_tickets(backlog));
    return backlog->order.cue(backlog);
}

/* What the request that was added last waits for, or NULL if it has been acknowledged. */
static inline const uint64_t *backlog_ticket_of_last(const struct backlog *backlog)
{
    assert(backlog->ticketed == backlog->submitted.requests);
    return backlog->order.ticket_of_last(backlog);
}

/*
 * The logs of which one must move before the cue can come, or 0 if it has come. Any thread may call
 * this, with a copy of a cue.
 */
uint64_t backlog_awaited_logs(const struct backlog *backlog, struct cue cue);
