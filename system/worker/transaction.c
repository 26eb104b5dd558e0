/* Transactions that a program begins and finishes itself. system/variant/open_txn.h has their state. */
#include "system/worker/private.h"

static enum status begin(taurus_worker *worker, taurus_txn **txn)
{
    uint64_t room;
    TRY(worker_make_room(worker, &room));
    stopwatch_start(&worker->output.stopwatch, TIME_LOCKS);
    session_enter(worker->session);
    worker_prepare_open_txn(worker);
    *txn = session_begin(worker->session, backlog_next_reply(&worker->backlog));
    return STATUS_OK;
}

taurus_status taurus_begin(taurus_worker *worker, taurus_txn **txn)
{
    *txn = NULL;
    if (worker_begin_run(worker) != STATUS_OK)
        return TAURUS_INVALID;
    return worker_end_call(worker, begin(worker, txn));
}

/* Puts the transaction in the backlog, with a ticket. */
static void queue_outcome(taurus_worker *worker, taurus_outcome *outcome, bool kept)
{
    outcome->result = backlog_next_reply(&worker->backlog);
    backlog_add(&worker->backlog, outcome, kept);
    worker_take_ticket(worker);
}

/*
 * After STATUS_OK, unless it was aborted, *outcome awaits its acknowledgement. Any other end is told
 * by the status, so that waits here for what the transaction saw. Only a conflict tells nothing.
 */
static enum status finish(taurus_worker *worker, enum finishing how, taurus_outcome *outcome,
                          bool kept)
{
    struct open_txn *open = &worker->output.open;
    uint64_t turnover = session_turnover(worker->session);
    uint32_t writes;
    latch_acquire(&open->latch);
    enum status status = session_finish(worker->session, how, outcome, &writes);
    latch_release(&open->latch);
    worker_conclude_open_txn(worker, status);
    session_leave(worker->session);
    /* A duplicate that no callback will hear of must not pass for a commit. */
    if (how == FINISH_COMMIT && status == STATUS_OK && !kept)
        status = (enum status)outcome->status;
    bool is_queued = how != FINISH_ABORT && status == STATUS_OK;
    if (is_queued) {
        meter_count_redo(&worker->meter, outcome->wrote ? writes : 0);
        queue_outcome(worker, outcome, kept);
    }
    worker_tidy(worker, turnover);
    if (how == FINISH_ABORT)
        return worker_await_seen(worker);
    if (!is_queued && status != STATUS_CONFLICT)
        TRY(worker_await_seen(worker));
    return status;
}

enum status worker_abort_open_txn(taurus_worker *worker)
{
    return worker_has_open_txn(worker) ? finish(worker, FINISH_ABORT, &(taurus_outcome){0}, false)
                                       : STATUS_OK;
}

/* NULL if the call must be refused; the worker then has the cause, if there is a worker. */
static taurus_worker *begin_finishing(taurus_txn *txn)
{
    struct session_output *output = session_output_of(txn);
    taurus_worker *worker =
        output ? (taurus_worker *)((char *)output - offsetof(taurus_worker, output)) : NULL;
    return worker && worker_begin_call(worker) == STATUS_OK ? worker : NULL;
}

taurus_status taurus_commit(taurus_txn *txn)
{
    taurus_worker *worker = begin_finishing(txn);
    if (!worker)
        return TAURUS_INVALID;
    enum status status = finish(worker, FINISH_COMMIT, &(taurus_outcome){0}, false);
    if (status == STATUS_OK)
        status = worker_await_last(worker);
    return worker_end_call(worker, status);
}

static taurus_status finish_later(taurus_txn *txn, enum finishing how, uint64_t tag)
{
    taurus_worker *worker = begin_finishing(txn);
    if (!worker)
        return TAURUS_INVALID;
    taurus_outcome *outcome = backlog_outcome(&worker->backlog, worker->backlog.submitted.outcomes);
    outcome->tag = tag;
    return worker_end_call(worker, finish(worker, how, outcome, worker->backlog.acknowledge));
}

taurus_status taurus_commit_later(taurus_txn *txn, uint64_t tag)
{
    return finish_later(txn, FINISH_COMMIT, tag);
}

taurus_status taurus_abort_later(taurus_txn *txn, uint64_t tag)
{
    return finish_later(txn, FINISH_ROLLBACK, tag);
}

taurus_status taurus_abort(taurus_txn *txn)
{
    taurus_worker *worker = begin_finishing(txn);
    if (!worker)
        return TAURUS_INVALID;
    return worker_end_call(worker, worker_abort_open_txn(worker));
}

/* ---- Ending those of other workers ---- */

/* Takes the latch of a transaction that is open, and between two calls. */
static bool catch_idle(taurus_worker *other)
{
    struct open_txn *open = &other->output.open;
    if (!worker_has_open_txn(other) || !latch_try(&open->latch))
        return false;
    if (worker_has_open_txn(other) && open->ending == NOT_ENDED)
        return true;
    latch_release(&open->latch);
    return false;
}

static void end_txn(taurus_worker *worker, taurus_worker *other, enum ending why)
{
    session_end_open_txn(other->session, why);
    if (other->contender.queued)
        priority_leave(&other->engine->priority, &other->contender);
    counter_add(&worker->ended_txns, 1);
}

/* A lock does not say whose it is, so this goes for every one that has been open all that time. */
void worker_end_blocking_txns(taurus_worker *worker, uint64_t waiting_since_ns, uint64_t now_ns)
{
    uint64_t timeout_ns = worker->engine->options.txn_timeout_ms * NS_PER_MS;
    for (uint32_t i = 0, count = workers_count(worker->workers); i < count; i++) {
        taurus_worker *other = worker->workers->all[i];
        struct open_txn *open = &other->output.open;
        if (!catch_idle(other))
            continue;
        open->noticed_ns = open->noticed_ns ? open->noticed_ns : now_ns;
        if (now_ns >= max_u64(open->noticed_ns, waiting_since_ns) + timeout_ns &&
            (other->contender.queued || session_holds_locks(other->session)))
            end_txn(worker, other, ENDED_FOR_LOCKS);
        latch_release(&open->latch);
    }
}

void worker_end_oldest_txns(taurus_worker *worker)
{
    struct store *store = &worker->engine->store;
    uint64_t oldest = store_oldest_epoch(store);
    for (uint32_t i = 0, count = workers_count(worker->workers); i < count; i++) {
        taurus_worker *other = worker->workers->all[i];
        if (session_epoch(other->session) != oldest || !catch_idle(other))
            continue;
        if (session_epoch(other->session) == oldest)
            end_txn(worker, other, ENDED_FOR_MEMORY);
        latch_release(&other->output.open.latch);
    }
    store_end_epoch(store); /* so that later transactions are not taken for those */
}
