/*
 * One log's pool: it hands the log out in runs of records, and moves RLV over the longest prefix that
 * has finished. A run has one owner at a time.
 *
 * Each run takes the next ticket in a ring. Only the owner of the first unfinished run stores RLV, so
 * RLV never falls. When that run finishes, its owner goes over the tickets of the runs that finished
 * before their turn, and makes the next one the first. Both sides change a ticket's state atomically,
 * so exactly one of them goes on from there. No thread ever waits for another in here.
 */
#pragma once

#include "recovery/stream.h"

#define RUN_RECORDS 256
#define RUN_DEFERRED 32

enum ticket_state {
    TICKET_FREE,
    TICKET_NEXT, /* no run has it yet, and all earlier runs have finished */
    TICKET_OPEN,
    TICKET_FIRST,    /* its run is open, and all earlier runs have finished */
    TICKET_FINISHED, /* before some earlier run */
};

/* What other threads need to know of a run. It outlasts the run, until RLV has passed that. */
struct ticket {
    alignas(CACHE_LINE) _Atomic enum ticket_state state;
    _Atomic uint64_t finished_lsn; /* of the run's prefix; an earlier run's until it has one */
    uint64_t watermark;
    struct chunk *ended_chunk; /* if the run is a chunk's last */
};

/* A record that had to wait. It is judged again once *word has reached `awaited.lsn`. */
struct deferred {
    const _Atomic uint64_t *word;
    struct awaited awaited;
    uint32_t record;
};

struct run {
    alignas(CACHE_LINE) struct link in_runner;
    const struct chunk *chunk;
    struct ticket *ticket;
    uint64_t number; /* among its log's runs */
    uint32_t log;
    uint32_t count, next, hinted; /* so many records; all before `next` have been judged once */
    uint64_t start_lsn, end_lsn;  /* they take in the records around, that are no transaction */
    uint64_t watermark;           /* all its sequences are higher; 0 if that is not known */
    uint64_t shown_lsn;           /* RLV, as its owner last stored it; UINT64_MAX before that */

    uint32_t deferred_count;
    struct deferred deferred[RUN_DEFERRED]; /* in the log's order */

    struct record records[RUN_RECORDS];
};

struct pool {
    struct stream stream;

    alignas(CACHE_LINE) struct latch latch; /* over this paragraph */
    struct chunk *chunk;                    /* that is partly claimed, or NULL */
    uint32_t claimed;                       /* of its transactions */
    uint64_t opened, known_passed;          /* counts of runs; the second lags behind `passed` */
    _Atomic uint64_t claimed_lsn;           /* roughly */

    alignas(CACHE_LINE) _Atomic uint64_t passed; /* runs whose tickets are free again */

    /* These change seldom, so idle threads may poll them. */
    alignas(CACHE_LINE) struct ticket *tickets;
    uint64_t ticket_count;    /* a power of two */
    _Atomic uint64_t horizon; /* all unfinished records have higher sequences */
    _Atomic bool has_rest;    /* `chunk` is not NULL */
    _Atomic bool attended;    /* it has an open run. This lags a little */
    _Atomic bool drained;
    bool cut;                  /* by salvage: RLV stays where it is */
    _Atomic uint64_t stuck_at; /* see deadlock.h */

    /* The memory that its records have taken or freed since it was at that watermark. */
    alignas(CACHE_LINE) _Atomic uint64_t lead_bytes, lead_watermark;

    struct failure refusal; /* why the sink gave up one of its records; STATUS_OK if it did not */
};

/* Sets a zeroed pool up for at least so many runs past RLV. Returns false when memory is short. */
bool pool_init(struct pool *pool, uint32_t runs);

enum claim {
    CLAIM_MADE,    /* if the run is malformed, the failure is set */
    CLAIM_REFUSED, /* nothing has been read, or no more runs may be open */
    CLAIM_CROWDED, /* another thread is claiming, or all tickets are taken. Do not ask again at once */
    CLAIM_DRAINED, /* all has finished. Just one caller gets this */
};

/* Fills the run with the log's next records: up to `first` if no run is open, or else `later`. */
enum claim pool_claim(struct pool *pool, struct run *run, uint32_t first, uint32_t later);

static inline bool run_has_finished(const struct run *run)
{
    return run->next == run->count && !run->deferred_count;
}

/* Its first unfinished record, if it has one. */
static inline const struct record *run_front(const struct run *run)
{
    return &run->records[run->deferred_count ? run->deferred[0].record : run->next];
}

/* Up to its front's start, since others may wait for a no-op that lies before that. */
static inline uint64_t run_finished_lsn(const struct run *run)
{
    return run_has_finished(run) ? run->end_lsn : run_front(run)->lsn - run_front(run)->size;
}

static inline bool run_is_first(const struct run *run)
{
    /* Pairs with pool_retire, which hands RLV over, and with it the work of the whole prefix. */
    return atomic_load_explicit(&run->ticket->state, memory_order_acquire) == TICKET_FIRST;
}

/* Shows the owner's progress to other threads. It calls this often, so as to notice its turn. */
void pool_publish(struct pool *pool, struct run *run);

/* For a run that has finished. */
void pool_retire(struct pool *pool, struct run *run);

/* Ends the log before the front of its only open run. */
void pool_cut(struct pool *pool, struct run *run);

/* Gives up all that has not finished. No other thread may be replaying. */
void pool_give_up(struct pool *pool);

void pool_destroy(struct pool *pool);
