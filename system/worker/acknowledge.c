/*
 * A worker's side of durability: it has the logs flushed, waits for them, and polls its backlog, which
 * acknowledges what has become durable (backlog.h).
 *
 * No flush is slept through. A worker prepares a log's event, looks once more at what it waits for,
 * and only then sleeps. A flush or a failure that comes after that look signals the event.
 */
#include "logging/log_manager.h"
#include "system/worker/private.h"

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
    if (!logs || variant.scheme->partitioned)
        return logs;
    return logs & UINT64_C(1) << worker->number % worker->engine->logs.count;
}

static void flush_full_batches(taurus_worker *worker)
{
    struct log_set *logs = &worker->engine->logs;
    FOR_EACH_LANE (log, own_logs(worker, backlog_pending_logs(&worker->backlog))) {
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

void worker_take_ticket(taurus_worker *worker)
{
    if (!backlog_take_ticket(&worker->backlog, worker->aside.count))
        return;
    if (worker->engine->options.autonomous)
        flush_full_batches(worker); /* mutant: flush-full-batches */
    /* Where a ticket needs markers, it needs them from logs that have had no record, too. */
    uint64_t pending = variant.scheme->tick ? backlog_pending_logs(&worker->backlog) : 0;
    if (pending)
        log_set_notify(&worker->engine->logs, pending, false);
}

enum status worker_poll(taurus_worker *worker)
{
    if (worker_is_inherited(worker)) /* a procedure or the callback has forked */
        return STATUS_INVALID;
    if (UNLIKELY(log_set_failed(&worker->engine->logs)))
        return first_failure_get(&worker->engine->logs.failure, &worker->output.failure);
    backlog_deliver(&worker->backlog);
    return STATUS_OK;
}

/* ---- Waiting ---- */

/*
 * Sleeps until the cue may have come. It first asks for a flush of the logs that `urgent` needs, and of
 * those that it sleeps on. An old ticket may seem to need a log that later ones do not (batches.h).
 */
static void sleep_for_cue(taurus_worker *worker, struct cue cue, const uint64_t *urgent,
                          uint64_t deadline_ns)
{
    struct log_set *logs = &worker->engine->logs;
    uint64_t awaited = backlog_awaited_logs(&worker->backlog, cue);
    if (!awaited)
        return;
    bool is_several = awaited & (awaited - 1);
    struct event *progress =
        is_several ? &logs->progress : &logs->logs[__builtin_ctzll(awaited)].progress;
    uint32_t prepared = event_prepare(progress);
    if (backlog_awaited_logs(&worker->backlog, cue) != awaited || log_set_failed(logs))
        return;
    WAITING_FOR(USE_LOG);
    log_set_notify(logs, awaited | variant.scheme->pending(logs, urgent), true);
    stopwatch_start(&worker->output.stopwatch, TIME_WAITS);
    event_wait(progress, prepared, deadline_ns);
    stopwatch_lap(&worker->output.stopwatch, false);
}

static void sleep_for_backlog(taurus_worker *worker, uint64_t deadline_ns)
{
    const struct backlog *backlog = &worker->backlog;
    sleep_for_cue(worker, backlog_cue(backlog), backlog->ticket_of_all, deadline_ns);
}

enum status worker_await(taurus_worker *worker, uint64_t requests, uint64_t deadline_ns)
{
    const struct backlog *backlog = &worker->backlog;
    assert(requests <= backlog->ticketed);
    bool is_late = false;
    for (bool may_flush = true;; may_flush = false) {
        TRY(worker_poll(worker));
        if (backlog->acknowledged.requests >= requests || is_late)
            return STATUS_OK;
        if (may_flush)
            flush_before_waiting(worker, backlog_pending_logs(backlog), deadline_ns);
        sleep_for_backlog(worker, deadline_ns);
        is_late = deadline_ns != NO_DEADLINE && clock_now_ns() >= deadline_ns;
    }
}

enum status worker_await_last(taurus_worker *worker)
{
    for (bool may_flush = true;; may_flush = false) {
        TRY(worker_poll(worker));
        const uint64_t *ticket = backlog_ticket_of_last(&worker->backlog);
        if (!ticket)
            return STATUS_OK;
        if (may_flush)
            flush_before_waiting(worker, variant.scheme->pending(&worker->engine->logs, ticket),
                                 NO_DEADLINE);
        sleep_for_backlog(worker, NO_DEADLINE);
    }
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
        sleep_for_cue(worker, (struct cue){.ticket = ticket}, ticket, NO_DEADLINE);
    }
    /* Pairs with the managers' stores to PLV and the markers. */
    atomic_thread_fence(memory_order_acquire);
    return STATUS_OK;
}

/* A flush may miss a record that was still being copied, so the request is made again until it is met. */
static void hurry(taurus_worker *worker)
{
    if (worker_is_hurried(worker))
        log_set_notify(&worker->engine->logs,
                       backlog_pending_logs(&worker->backlog) |
                           backlog_awaited_logs(&worker->backlog, backlog_cue(&worker->backlog)),
                       true);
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
    worker->hurried_requests = worker->backlog.submitted.requests;
    hurry(worker);
    return worker_end_call(
        worker, first_failure_get(&worker->engine->logs.failure, &worker->output.failure));
}

taurus_status taurus_wait(taurus_worker *worker, uint64_t timeout_ns)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    uint64_t deadline_ns = timeout_ns > INT64_MAX ? NO_DEADLINE : clock_now_ns() + timeout_ns;
    return worker_end_call(worker,
                           worker_await(worker, worker->backlog.submitted.requests, deadline_ns));
}

enum status worker_set_order(taurus_worker *worker, taurus_order order, struct failure *failure)
{
    if (!backlog_set_order(&worker->backlog, order))
        return fail_memory(failure, "a worker's unacknowledged requests");
    return STATUS_OK;
}

taurus_status taurus_worker_order(taurus_worker *worker, taurus_order order)
{
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    struct failure *failure = &worker->output.failure;
    enum status status;
    if (order != TAURUS_IN_ORDER && order != TAURUS_ANY_ORDER)
        status = FAIL(failure, STATUS_INVALID, "%d is not a taurus_order", (int)order);
    else if (backlog_length(&worker->backlog))
        status = FAIL(failure, STATUS_INVALID,
                      "the worker has unacknowledged requests" ADVICE "call taurus_wait first");
    else
        status = worker_set_order(worker, order, failure);
    return worker_end_call(worker, status);
}

uint64_t taurus_submitted(const taurus_worker *worker)
{
    return worker->backlog.submitted.requests - worker->requests_at_open;
}

uint64_t taurus_acknowledged(const taurus_worker *worker)
{
    return worker->backlog.acknowledged.requests - worker->requests_at_open;
}
