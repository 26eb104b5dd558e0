/* A worker's side of durability: tickets, waiting, and the callback. */
#include "logging/log_manager.h"
#include "system/worker/private.h"

static struct group *group_numbered(const taurus_worker *worker, uint64_t number)
{
    return (struct group *)(worker->groups + number % MAX_GROUPS * worker->group_bytes);
}

static uint64_t pending_logs(const taurus_worker *worker, uint64_t group)
{
    return variant.scheme->pending(&worker->engine->logs, group_numbered(worker, group)->ticket);
}

/* In any order the next group is never ended, and has the ticket of all that has run. */
static uint64_t last_group(const taurus_worker *worker)
{
    return worker->next_group - !worker->any_order;
}

/* For a worker that has unacknowledged requests: the logs that any of them waits for. */
static uint64_t all_pending_logs(const taurus_worker *worker)
{
    return pending_logs(worker, last_group(worker));
}

const uint64_t *worker_first_ticket(const taurus_worker *worker)
{
    bool waits = worker->any_order ? worker->submitted.requests > worker->acknowledged.requests
                                   : worker->first_group < worker->next_group;
    return waits ? group_numbered(worker, worker->first_group)->ticket : NULL;
}

enum status worker_set_order(taurus_worker *worker, bool any_order, struct failure *failure)
{
    struct engine *engine = worker->engine;
    if (any_order && !worker->waitlist.pool &&
        !waitlist_init(&worker->waitlist, &engine->logs, variant.scheme, engine->options.in_flight))
        return fail_memory(failure, "a worker's unacknowledged requests");
    worker->any_order = any_order;
    worker->first_group = worker->next_group;
    worker->listed = worker->submitted;
    return STATUS_OK;
}

/* The outcome moves to the waiter, so the ring of outcomes stands still. */
void worker_list_request(taurus_worker *worker)
{
    assert(worker->submitted.requests == worker->listed.requests + 1);
    struct waiter *waiter = waitlist_add(&worker->waitlist);
    waiter->kept = worker->submitted.outcomes > worker->listed.outcomes;
    if (waiter->kept)
        waiter->outcome = worker->outcomes[--worker->submitted.outcomes & worker->outcome_mask];
    waiter->outcome.wrote = worker->submitted.writes > worker->listed.writes;
    waiter->number = worker->listed.requests;
    waiter->results_before = worker->listed.result_bytes;
    worker->listed = worker->submitted;
    session_ticket(worker->session, waiter->ticket, true);
    waitlist_file(&worker->waitlist, waiter);
}

/* ---- Flushing on the worker's thread ---- */

static void flush_log(taurus_worker *worker, uint32_t log, bool only_if_small)
{
    WAITING_FOR(USE_LOG);
    stopwatch_start(&worker->output.stopwatch, TIME_WAITS);
    log_flush_for_worker(&worker->engine->logs.logs[log], only_if_small);
    stopwatch_lap(&worker->output.stopwatch, false);
}

/* Of these logs, those that the worker writes to. */
static uint64_t own_logs(const taurus_worker *worker, uint64_t logs)
{
    return !logs || variant.scheme->partitioned
               ? logs
               : logs & UINT64_C(1) << worker->number % worker->engine->logs.count;
}

static void flush_full_batches(taurus_worker *worker)
{
    struct log_set *logs = &worker->engine->logs;
    FOR_EACH_LANE (log, own_logs(worker, all_pending_logs(worker))) {
        uint64_t durable = lv_lane(logs->plv, log);
        if (log_next_lsn(&logs->logs[log]) >= durable + worker->engine->options.commit_batch)
            flush_log(worker, log, false);
    }
}

/* Before a wait. A flush may take any time, so only an autonomous worker risks its deadline. */
static void flush_before_waiting(taurus_worker *worker, uint64_t pending, uint64_t deadline_ns)
{
    uint64_t own = worker->engine->options.autonomous ? own_logs(worker, pending) : 0;
    if (own) {
        log_set_notify(&worker->engine->logs, pending ^ (own & -own), true);
        flush_log(worker, (uint32_t)__builtin_ctzll(own), false);
    } else if (deadline_ns == NO_DEADLINE && pending && !(pending & (pending - 1))) {
        flush_log(worker, (uint32_t)__builtin_ctzll(pending), true);
    }
}

/* ---- Acknowledging ---- */

void worker_end_group(taurus_worker *worker)
{
    if (!worker->any_order && worker->next_group - worker->first_group < MAX_GROUPS)
        worker->next_group++;
    if (worker->any_order && worker->submitted.requests > worker->listed.requests)
        worker_list_request(worker); /* a transaction from taurus_begin */
    struct group *group = group_numbered(worker, last_group(worker));
    group->end = worker->submitted;
    session_ticket(worker->session, group->ticket, false);
    if (worker->engine->options.autonomous)
        flush_full_batches(worker);
    /* Where a ticket needs markers, it needs them from logs that have had no record, too. */
    uint64_t pending = variant.scheme->tick ? all_pending_logs(worker) : 0;
    if (pending)
        log_set_notify(&worker->engine->logs, pending, false);
}

static void deliver(taurus_worker *worker, struct request_counts end)
{
    uint64_t from = worker->acknowledged.outcomes;
    assert(end.requests >= worker->acknowledged.requests &&
           end.requests <= worker->submitted.requests);
    worker->acknowledged = end;
    counter_set(&worker->acknowledged_writes, end.writes);
    while (from < end.outcomes) {
        uint64_t at = from & worker->outcome_mask;
        uint64_t count = min_u64(end.outcomes - from, worker->outcome_mask + 1 - at);
        worker->acknowledge(worker->context, worker->outcomes + at, count);
        from += count;
    }
}

static void deliver_waiters(taurus_worker *worker)
{
    struct waitlist *list = &worker->waitlist;
    waitlist_refresh(list);
    /* Pairs with the managers' stores to PLV and the markers. */
    atomic_thread_fence(memory_order_acquire);
    while (list->ready.first) {
        taurus_outcome outcomes[GROUP_REQUESTS];
        size_t count = 0;
        for (const struct waiter *waiter;
             count < GROUP_REQUESTS && (waiter = waitlist_take(list));) {
            outcomes[count] = waiter->outcome;
            count += waiter->kept;
            worker->acknowledged.requests++;
            worker->acknowledged.writes += waiter->outcome.wrote;
        }
        counter_set(&worker->acknowledged_writes, worker->acknowledged.writes);
        if (count)
            worker->acknowledge(worker->context, outcomes, count);
    }
    const struct waiter *oldest = waitlist_oldest(list);
    worker->acknowledged.result_bytes =
        oldest ? oldest->results_before : worker->submitted.result_bytes;
}

enum status worker_poll(taurus_worker *worker)
{
    if (worker_is_inherited(worker)) /* a procedure or the callback has forked */
        return STATUS_INVALID;
    if (UNLIKELY(log_set_failed(&worker->engine->logs)))
        return first_failure_get(&worker->engine->logs.failure, &worker->output.failure);
    if (worker->any_order)
        deliver_waiters(worker);
    uint64_t first = worker->first_group;
    while (worker->first_group < worker->next_group && !pending_logs(worker, worker->first_group))
        worker->first_group++;
    if (worker->first_group != first) {
        /* Pairs with the managers' stores to PLV and the markers. */
        atomic_thread_fence(memory_order_acquire);
        deliver(worker, group_numbered(worker, worker->first_group - 1)->end);
    }
    return STATUS_OK;
}

/* ---- Waiting ---- */

static void sleep_until_flush(taurus_worker *worker, uint64_t pending, struct event *progress,
                              uint32_t prepared, uint64_t deadline_ns)
{
    WAITING_FOR(USE_LOG);
    log_set_notify(&worker->engine->logs, pending, true);
    stopwatch_start(&worker->output.stopwatch, TIME_WAITS);
    event_wait(progress, prepared, deadline_ns);
    stopwatch_lap(&worker->output.stopwatch, false);
}

/* For the first group's log, or in any order for whichever watched log moves first. */
static void wait_for_a_log(taurus_worker *worker, uint64_t deadline_ns)
{
    struct log_set *logs = &worker->engine->logs;
    const struct watch *watch = &worker->waitlist.watch;
    uint64_t pending = worker->any_order ? watch->logs : pending_logs(worker, worker->first_group);
    if (!pending)
        return;
    struct log *log = &logs->logs[__builtin_ctzll(pending)];
    struct event *progress =
        worker->any_order && pending & (pending - 1) ? &logs->progress : &log->progress;
    uint32_t prepared = event_prepare(progress);
    bool has_moved = worker->any_order
                         ? watch_has_moved(watch, logs)
                         : !(pending_logs(worker, worker->first_group) >> log->index & 1);
    if (!has_moved && !log_set_failed(logs))
        sleep_until_flush(worker, all_pending_logs(worker), progress, prepared, deadline_ns);
}

/* With `last_is_enough`, it also ends once the newest waiter has been acknowledged. */
static enum status await(taurus_worker *worker, uint64_t requests, bool last_is_enough,
                         uint64_t deadline_ns)
{
    bool may_flush = true;
    for (bool last = false;; last = deadline_ns != NO_DEADLINE && clock_now_ns() >= deadline_ns) {
        TRY(worker_poll(worker));
        const struct waiter *newest = worker->waitlist.newest;
        if (worker->acknowledged.requests >= requests || (last_is_enough && !newest) || last)
            return STATUS_OK;
        if (may_flush)
            flush_before_waiting(
                worker,
                last_is_enough ? variant.scheme->pending(&worker->engine->logs, newest->ticket)
                               : all_pending_logs(worker),
                deadline_ns);
        may_flush = false;
        wait_for_a_log(worker, deadline_ns);
    }
}

enum status worker_await(taurus_worker *worker, uint64_t requests, uint64_t deadline_ns)
{
    return await(worker, requests, false, deadline_ns);
}

enum status worker_await_last(taurus_worker *worker)
{
    return await(worker, worker->submitted.requests, worker->any_order, NO_DEADLINE);
}

static void wait_for_ticket(taurus_worker *worker, const uint64_t *ticket, uint64_t pending)
{
    struct log_set *logs = &worker->engine->logs;
    struct log *log = &logs->logs[__builtin_ctzll(pending)];
    uint32_t prepared = event_prepare(&log->progress);
    pending = variant.scheme->pending(logs, ticket);
    if (pending >> log->index & 1 && !log_set_failed(logs))
        sleep_until_flush(worker, pending, &log->progress, prepared, NO_DEADLINE);
}

enum status worker_await_seen(taurus_worker *worker)
{
    if (worker_is_inherited(worker)) /* a procedure has forked */
        return STATUS_INVALID;
    struct log_set *logs = &worker->engine->logs;
    uint64_t ticket[MAX_TICKET_WORDS];
    session_ticket_of_seen(worker->session, ticket);
    for (bool may_flush = true;; may_flush = false) {
        TRY(first_failure_get(&logs->failure, &worker->output.failure));
        uint64_t pending = variant.scheme->pending(logs, ticket);
        if (!pending)
            break;
        if (may_flush)
            flush_before_waiting(worker, pending, NO_DEADLINE);
        wait_for_ticket(worker, ticket, pending);
    }
    /* Pairs with the managers' stores to PLV and the markers. */
    atomic_thread_fence(memory_order_acquire);
    return STATUS_OK;
}

/* A flush may miss a record that was still being copied, so the request is made again until it is met. */
static void hurry(taurus_worker *worker)
{
    if (worker_is_hurried(worker))
        log_set_notify(&worker->engine->logs, all_pending_logs(worker), true);
}

taurus_status taurus_poll(taurus_worker *worker)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    enum status status = worker_poll(worker);
    if (status == STATUS_OK)
        hurry(worker);
    return worker_end_call(worker, status);
}

taurus_status taurus_flush(taurus_worker *worker)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    worker->hurried_requests = worker->submitted.requests;
    hurry(worker);
    return worker_end_call(
        worker, first_failure_get(&worker->engine->logs.failure, &worker->output.failure));
}

taurus_status taurus_wait(taurus_worker *worker, uint64_t timeout_ns)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    uint64_t deadline_ns = timeout_ns > INT64_MAX ? NO_DEADLINE : clock_now_ns() + timeout_ns;
    return worker_end_call(worker, worker_await(worker, worker->submitted.requests, deadline_ns));
}

taurus_status taurus_worker_order(taurus_worker *worker, taurus_order order)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    struct failure *failure = &worker->output.failure;
    enum status status;
    if (order != TAURUS_IN_ORDER && order != TAURUS_ANY_ORDER)
        status = FAIL(failure, STATUS_INVALID, "%d is not a taurus_order", (int)order);
    else if (worker->submitted.requests > worker->acknowledged.requests)
        status = FAIL(failure, STATUS_INVALID,
                      "the worker has unacknowledged requests" ADVICE "call taurus_wait first");
    else
        status = worker_set_order(worker, order == TAURUS_ANY_ORDER, failure);
    return worker_end_call(worker, status);
}

uint64_t taurus_submitted(const taurus_worker *worker)
{
    return worker->submitted.requests - worker->requests_at_open;
}

uint64_t taurus_acknowledged(const taurus_worker *worker)
{
    return worker->acknowledged.requests - worker->requests_at_open;
}
