/* What submit.c, which takes a call's requests in order, shares with aside.c, which runs some later. */
#pragma once

#include "system/worker/private.h"

/* The requests of one call. */
struct batch {
    const taurus_request *requests;
    size_t count, hinted;
    size_t next;                     /* those before it have ended, or have been set aside */
    size_t failed;                   /* the place of the request that has failed, if one has */
    taurus_outcome *private_outcome; /* if it is not for the callback */
    bool kept;                       /* the outcomes are for the callback */
    bool may_reorder;
};

/* Adds the request's hints to the worker's, and returns the number of the first. */
static inline uint32_t worker_take_hints(taurus_worker *worker, const taurus_request *request)
{
    uint32_t first_hint = worker->hints.added;
    prefetch_take_hints(&worker->hints, &worker->engine->catalog.procedures[request->procedure],
                        request->args ? request->args : "", request->size);
    return first_hint;
}

/* submit.c. Prefetches all the rows that the request's hints name, at once. */
void worker_fetch_rows(taurus_worker *worker, const taurus_request *request);

/*
 * Before a run. Under pressure, others have taken away much of what was prefetched, and fetching it
 * again line by line would happen while the run holds locks.
 */
static inline void worker_refresh_rows(taurus_worker *worker, const taurus_request *request)
{
    if (UNLIKELY(backoff_is_pressed(&worker->backoff, worker->backlog.submitted.requests)))
        worker_fetch_rows(worker, request);
}

static inline bool is_data_among_commands(const taurus_worker *worker, taurus_procedure procedure)
{
    return variant.logs_commands && worker->engine->catalog.procedures[procedure].logs_data;
}

ALWAYS_INLINE void count_outcome(taurus_worker *worker, const taurus_request *request,
                                 const taurus_outcome *outcome, bool kept)
{
    if (UNLIKELY(worker->meter.times_each))
        meter_time_request(&worker->meter, worker_waited_ns(worker),
                           outcome->wrote && !is_data_among_commands(worker, request->procedure));
    backlog_add(&worker->backlog, outcome, kept);
}

/* Runs a request to its end. With `may_set_aside`, a conflict may give STATUS_CONFLICT instead. */
ALWAYS_INLINE enum status run_request(taurus_worker *worker, const taurus_request *request,
                                      taurus_outcome *outcome, bool kept, bool may_set_aside)
{
    const struct stopwatch *stopwatch = &worker->output.stopwatch;
    uint64_t start = UNLIKELY(stopwatch->on) ? stopwatch->since : 0;
    outcome->tag = request->tag;
    if (UNLIKELY(priority_is_held(&worker->engine->priority)))
        worker_defer(worker);
    worker_refresh_rows(worker, request);
    enum status status = worker_run(worker, request, outcome);
    if (UNLIKELY(status != STATUS_OK))
        status = worker_retry(worker, request, outcome, status, may_set_aside);
    if (UNLIKELY(stopwatch->on))
        counter_add(&worker->procedure_ticks[request->procedure], stopwatch->since - start);
    if (LIKELY(status == STATUS_OK))
        count_outcome(worker, request, outcome, kept);
    return status;
}

/* ---- aside.c ---- */

/* After the hints of the request at that place, from `first_hint` on, while some row is hot. */
void aside_foresee(taurus_worker *worker, size_t place, uint32_t first_hint);

/* These two set the batch's next request aside: one that was foreseen, and one that has just lost. */
void aside_add_foreseen(taurus_worker *worker, const struct batch *batch);
void aside_add_loser(taurus_worker *worker, const struct batch *batch);

/* While some are set aside: how many new requests the window may still take. */
uint64_t aside_room(taurus_worker *worker, const struct batch *batch);

/* When that is none, outside the critical section: waits until one of them may run. */
enum status aside_await(taurus_worker *worker);

/* Then, inside it: runs those that can run now. */
enum status aside_run(taurus_worker *worker, struct batch *batch);

/* After a failure: gives up those that are left, and closes their holes in the ring of outcomes. */
void aside_abandon(taurus_worker *worker, const struct batch *batch);
