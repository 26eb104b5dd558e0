/* Runs requests on the caller's thread. */
#include "system/worker/private.h"

#define RESULT_PREFETCH_BYTES KIB
#define LEAST_COMPACTED_BYTES (256 * KIB)

/* Open transactions may keep this much from being freed, and this share of the memory in use. */
#define LEAST_PINNED_BYTES (64 * MIB)
#define PINNED_SHARE 4
#define PINNED_CHECK_BYTES (4 * MIB)

static enum status check_request(taurus_worker *worker, taurus_procedure procedure,
                                 const void *args, size_t size)
{
    const struct catalog *catalog = &worker->engine->catalog;
    struct failure *failure = &worker->output.failure;
    if (UNLIKELY(procedure >= catalog->procedure_count))
        return FAIL(failure, STATUS_INVALID, "unknown procedure %u; %u are defined", procedure,
                    catalog->procedure_count);
    if (UNLIKELY(size > TAURUS_MAX_ARGS))
        return FAIL(failure, STATUS_INVALID,
                    "procedure '%s' was given arguments of %zu bytes; the limit is %d",
                    catalog->procedures[procedure].name, size, TAURUS_MAX_ARGS);
    if (UNLIKELY(!args && size))
        return FAIL(failure, STATUS_INVALID, "procedure '%s' was given a size and no arguments",
                    catalog->procedures[procedure].name);
    return STATUS_OK;
}

static bool results_are_full(const taurus_worker *worker)
{
    return worker->run.result_bytes - worker->acknowledged.result_bytes >
           RESULT_RING_BYTES - TAURUS_MAX_RESULT;
}

enum status worker_make_room(taurus_worker *worker, uint64_t *room)
{
    uint64_t in_flight = worker->engine->options.in_flight;
    TRY(worker_poll(worker));
    while (worker->run.requests - worker->acknowledged.requests >= in_flight ||
           results_are_full(worker))
        TRY(worker_await(worker, worker->acknowledged.requests + 1, NO_DEADLINE));
    if (worker->run.requests == worker->acknowledged.requests)
        worker->run.result_bytes = worker->acknowledged.result_bytes = worker->listed.result_bytes =
            0;
    *room =
        min_u64(in_flight - (worker->run.requests - worker->acknowledged.requests), GROUP_REQUESTS);
    snapshot_throttle(&worker->engine->store.snapshot);
    return STATUS_OK;
}

static bool is_data_among_commands(const taurus_worker *worker, taurus_procedure procedure)
{
    return variant.logs_commands && worker->engine->catalog.procedures[procedure].logs_data;
}

ALWAYS_INLINE enum status run_request(taurus_worker *worker, const taurus_request *request,
                                      taurus_outcome *outcome)
{
    const struct stopwatch *watch = &worker->output.watch;
    uint64_t start = UNLIKELY(watch->on) ? watch->since : 0;
    outcome->tag = request->tag;
    if (UNLIKELY(priority_is_held(&worker->engine->priority)))
        worker_defer(worker);
    enum status status = worker_run(worker, request, outcome);
    if (UNLIKELY(status != STATUS_OK))
        TRY(worker_retry(worker, request, outcome, status));
    if (UNLIKELY(watch->on))
        counter_add(&worker->procedure_ticks[request->procedure], watch->since - start);
    worker->run.requests++;
    worker->run.writes += outcome->wrote;
    if (UNLIKELY(worker->meter.times_each))
        meter_time_request(&worker->meter, worker_waited_ns(worker),
                           outcome->wrote && !is_data_among_commands(worker, request->procedure));
    return STATUS_OK;
}

/* The requests of one call. */
struct batch {
    const taurus_request *requests;
    size_t count, done, hinted;
    taurus_outcome *private_outcome; /* if it is not for the callback */
};

static void prefetch_ahead(taurus_worker *worker, struct batch *batch)
{
    stopwatch_switch(&worker->output.watch, TIME_INDEX);
    for (; batch->hinted <= batch->done + PREFETCH_LEAD; batch->hinted++) {
        if (batch->hinted >= batch->count) {
            if (prefetch_is_idle(&worker->hints))
                return;
            prefetch_step(&worker->hints);
            continue;
        }
        const taurus_request *request = &batch->requests[batch->hinted];
        prefetch_request(&worker->hints, &worker->engine->catalog.procedures[request->procedure],
                         request->args ? request->args : "", request->size);
    }
}

/* The ring is larger than the caches. Later results are taken to be about as long as this one. */
static void prefetch_results(const taurus_worker *worker, uint32_t size)
{
    uint64_t from = worker->run.result_bytes + RESULT_PREFETCH_BYTES;
    for (uint64_t at = 0; at < min_u64(size, RESULT_PREFETCH_BYTES); at += CACHE_LINE)
        prefetch_for_write(worker->results + (from + at) % RESULT_RING_BYTES);
}

static enum status run_group(taurus_worker *worker, struct batch *batch, size_t end)
{
    bool kept = worker->acknowledge && !batch->private_outcome;
    taurus_outcome dropped;
    while (batch->done < end) {
        prefetch_ahead(worker, batch);
        taurus_outcome *outcome =
            kept ? &worker->outcomes[worker->run.outcomes & worker->outcome_mask]
            : batch->private_outcome ? batch->private_outcome
                                     : &dropped;
        prefetch_for_write(outcome + 16);
        TRY(run_request(worker, &batch->requests[batch->done], outcome));
        batch->done++;
        worker->run.outcomes += kept;
        if (kept && outcome->result_size) {
            prefetch_results(worker, outcome->result_size);
            worker->run.result_bytes += round_up(outcome->result_size, 8);
        }
        if (UNLIKELY(worker->any_order))
            worker_list_request(worker);
        if (UNLIKELY(results_are_full(worker)))
            break;
    }
    return STATUS_OK;
}

void worker_tidy(taurus_worker *worker, uint64_t turnover)
{
    struct store *store = &worker->engine->store;
    uint64_t now = session_turnover(worker->session);
    if (UNLIKELY(now - worker->checked_turnover >= PINNED_CHECK_BYTES)) {
        worker->checked_turnover = now;
        if (session_pinned_bytes(worker->session) >
            LEAST_PINNED_BYTES + store_used_bytes(store) / PINNED_SHARE)
            worker_end_oldest_txns(worker);
    }
    /* In step with what the group freed, so that no one call pays for a whole table. */
    if (UNLIKELY(store_is_sparse(store)))
        session_compact(worker->session, COMPACT_IF_SPARSE,
                        LEAST_COMPACTED_BYTES + 2 * (now - turnover));
}

static enum status run_batch(taurus_worker *worker, struct batch *batch)
{
    while (batch->done < batch->count) {
        uint64_t room;
        TRY(worker_make_room(worker, &room));
        stopwatch_start(&worker->output.watch, TIME_INDEX);
        struct backlog_mark start = worker->run;
        uint64_t turnover = session_turnover(worker->session);
        worker->output.as_data = (struct data_commits){0};
        meter_start_group(&worker->meter, worker_waited_ns(worker));
        session_enter(worker->session);
        enum status status = run_group(worker, batch, min_u64(batch->done + room, batch->count));
        session_leave(worker->session);
        meter_end_group(&worker->meter, worker_waited_ns(worker),
                        worker->run.requests - start.requests,
                        worker->run.writes - start.writes - worker->output.as_data.count);
        meter_count_redo(&worker->meter, worker->output.as_data.writes);
        if (worker->run.requests > start.requests)
            worker_end_group(worker);
        worker_tidy(worker, turnover);
        if (UNLIKELY(status != STATUS_OK)) {
            TRY(worker_await_seen(worker)); /* the failure may have come of that */
            return status;
        }
    }
    return worker_poll(worker);
}

static enum status submit(taurus_worker *worker, const taurus_request *requests, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(check_request(worker, requests[i].procedure, requests[i].args, requests[i].size));
    return run_batch(worker, &(struct batch){.requests = requests, .count = count});
}

taurus_status taurus_submit(taurus_worker *worker, const taurus_request *requests, size_t count)
{
    if (worker_begin_run(worker) != STATUS_OK)
        return TAURUS_INVALID;
    return worker_end_call(worker, submit(worker, requests, count));
}

/* After STATUS_OK, the request has that outcome, and it is durable. */
static enum status ask(taurus_worker *worker, taurus_procedure procedure, const void *args,
                       size_t size, taurus_outcome *outcome)
{
    TRY(check_request(worker, procedure, args, size));
    taurus_request request = {procedure, (uint32_t)size, args, 0};
    worker->output.has_odd_status = false;
    TRY(run_batch(worker, &(struct batch){&request, 1, .private_outcome = outcome}));
    return worker_await_last(worker);
}

static enum status status_of(taurus_worker *worker, taurus_procedure procedure,
                             const taurus_outcome *outcome)
{
    struct failure *failure = &worker->output.failure;
    const char *name = worker->engine->catalog.procedures[procedure].name;
    enum status status = (enum status)outcome->status;
    if (status == STATUS_OK || (status == STATUS_INVALID && worker->output.has_odd_status))
        return status;
    if (status > STATUS_DAMAGED)
        return FAIL(failure, status, "procedure '%s' returned: %d", name, outcome->status);
    return FAIL(failure, status, "procedure '%s' returned: %s", name,
                taurus_status_name(outcome->status));
}

taurus_status taurus_ask(taurus_worker *worker, taurus_procedure procedure, const void *args,
                         size_t size, taurus_value *reply)
{
    *reply = (taurus_value){0};
    if (worker_begin_run(worker) != STATUS_OK)
        return TAURUS_INVALID;
    taurus_outcome outcome = {0};
    enum status status = ask(worker, procedure, args, size, &outcome);
    if (status == STATUS_OK) {
        *reply = (taurus_value){outcome.result, outcome.result_size};
        status = status_of(worker, procedure, &outcome);
    }
    return worker_end_call(worker, status);
}

/* No part of a reply is given without the rest, since it could pass for the whole. */
static enum status copy_reply(taurus_worker *worker, taurus_procedure procedure,
                              const taurus_outcome *outcome, void *result, size_t capacity)
{
    size_t size = outcome->result_size, copied = size <= capacity ? size : 0;
    memset(mempcpy(result, outcome->result, copied), 0, capacity - copied);
    if (copied == size)
        return STATUS_OK;
    struct failure *failure = &worker->output.failure;
    const char *name = worker->engine->catalog.procedures[procedure].name;
    if (outcome->status != STATUS_OK)
        return FAIL(failure, STATUS_INVALID,
                    "procedure '%s' returned status %d (%s) and did not commit, and its reply of "
                    "%zu bytes does not fit the buffer of %zu" ADVICE
                    "pass a larger buffer, or use taurus_ask",
                    name, outcome->status, taurus_status_name(outcome->status), size, capacity);
    return FAIL(failure, STATUS_INVALID,
                "procedure '%s' committed%s, but its reply of %zu bytes does not fit the buffer of "
                "%zu" ADVICE "%spass a larger buffer, or use taurus_ask",
                name, outcome->wrote ? " its writes" : " without writing", size, capacity,
                outcome->wrote ? "do not repeat this request; for later ones, " : "");
}

taurus_status taurus_call(taurus_worker *worker, taurus_procedure procedure, const void *args,
                          size_t size, void *result, size_t capacity)
{
    if (worker_begin_run(worker) != STATUS_OK)
        return TAURUS_INVALID;
    taurus_outcome outcome = {0};
    enum status status = ask(worker, procedure, args, size, &outcome);
    if (status == STATUS_OK && result)
        status = copy_reply(worker, procedure, &outcome, result, capacity);
    if (status == STATUS_OK)
        status = status_of(worker, procedure, &outcome);
    return worker_end_call(worker, status);
}
