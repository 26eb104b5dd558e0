/*
 * One log's pool: it hands the log out in runs of records, and moves RLV over the longest prefix that
 * has finished. A run has one owner at a time.
 *
 * RLV has one writer at a time: the owner of the first open run. So it never falls.
 */
#pragma once

#include "recovery/stream.h"

#define RUN_RECORDS 256
#define RUN_DEFERRED 16

struct run {
    /* What other threads use, under the pool's latch. */
    alignas(CACHE_LINE) struct link in_pool;
    const struct chunk *chunk;
    _Atomic uint64_t finished_lsn; /* of the prefix of this run, or 0 */
    bool is_left;                  /* it has no owner */
    _Atomic bool is_first;         /* of its log's open runs */

    alignas(CACHE_LINE) struct link in_runner;
    uint32_t log;
    uint32_t count, next, hinted; /* so many records; all before `next` have been judged once */
    uint64_t start_lsn, end_lsn;  /* they take in the records around, that are no transaction */
    uint64_t watermark;           /* all its sequences are higher; 0 if that is not known */
    uint64_t shown_lsn;           /* RLV, as its owner last stored it; UINT64_MAX before that */
    bool log_is_cut;

    /* Those that had to wait, in order, and what the first of them waits for. */
    uint32_t deferred_from, deferred_to;
    uint16_t deferred[RUN_DEFERRED];
    struct awaited awaited;

    struct record records[RUN_RECORDS];
};

struct pool {
    struct stream stream;

    alignas(CACHE_LINE) struct latch latch; /* over this paragraph */
    uint32_t claimed;                       /* of the last chunk's transactions */
    _Atomic uint32_t left;                  /* runs that have no owner */
    struct list open;                       /* runs, in the log's order */
    struct list chunks;                     /* from the first open run's on */
    uint64_t retired_lsn;                   /* the highest end of a run that has finished */
    _Atomic uint64_t claimed_lsn;           /* roughly */
    _Atomic bool has_rest;                  /* in the last chunk */
    bool cut;                               /* by salvage: RLV stays where it is */

    alignas(CACHE_LINE) _Atomic uint64_t horizon; /* all unfinished records have higher sequences */
    _Atomic bool attended;                        /* its first open run has an owner */
    _Atomic bool drained;
    _Atomic uint64_t stuck_at; /* see deadlock.h */

    /* The memory that its records have taken or freed since it was at that watermark. */
    alignas(CACHE_LINE) _Atomic uint64_t lead_bytes, lead_watermark;

    struct failure refusal; /* why the sink gave up one of its records; STATUS_OK if it did not */
};

enum claim {
    CLAIM_MADE,    /* if the run is malformed, the failure is set */
    CLAIM_REFUSED, /* nothing has been read, or no more runs may be open */
    CLAIM_DRAINED, /* all has finished. Just one caller gets this */
};

/*
 * Fills *run with the log's next records: up to `first` if it is not attended, or else `later`. If a run
 * has been left, it sets *run to that instead.
 */
enum claim pool_claim(struct pool *pool, struct run **run, uint32_t first, uint32_t later);

static inline uint32_t run_deferred(const struct run *run)
{
    return run->deferred_to - run->deferred_from;
}

static inline bool run_has_finished(const struct run *run)
{
    return run->next == run->count && !run_deferred(run);
}

/* Its first unfinished record, if it has one. */
static inline const struct record *run_front(const struct run *run)
{
    return &run->records[run_deferred(run) ? run->deferred[run->deferred_from % RUN_DEFERRED]
                                           : run->next];
}

/* Up to its front's start, since others may wait for a no-op that lies before that. */
static inline uint64_t run_finished_lsn(const struct run *run)
{
    return run_has_finished(run) ? run->end_lsn : run_front(run)->lsn - run_front(run)->size;
}

static inline bool run_is_first(const struct run *run)
{
    /* Pairs with pool_retire, which hands RLV over, and with it the work of the whole prefix. */
    return atomic_load_explicit(&run->is_first, memory_order_acquire);
}

/* Shows the owner's progress to other threads. It calls this often, so as to notice its turn. */
void pool_publish(struct pool *pool, struct run *run);

/* For a run that has finished. */
void pool_retire(struct pool *pool, struct run *run);

/* Gives an unfinished run up, for another thread to claim. The pool owns its memory meanwhile. */
void pool_leave(struct pool *pool, struct run *run);

/* Ends the log before the front of its only open run. */
void pool_cut(struct pool *pool, struct run *run);

/* Gives up all that has not finished. No other thread may be replaying. */
void pool_give_up(struct pool *pool);

void pool_destroy(struct pool *pool);
