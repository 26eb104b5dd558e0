/*
 * Handing workers out. A worker lasts as long as the database, since others may still read its old
 * row versions and LV entries; closing it frees it for the next thread.
 */
#include "system/worker.h"

#include "platform/memory.h"

#include <stdlib.h>

void worker_free(taurus_worker *worker)
{
    if (worker->session)
        session_free(worker->session);
    free(worker->groups);
    free(worker->outcomes);
    free(worker->results);
    free((void *)worker->procedure_ticks);
    free(worker);
}

static taurus_worker *worker_new(taurus_db *db, uint32_t seat)
{
    taurus_worker *worker = memory_lines(sizeof *worker);
    if (!worker)
        return NULL;
    worker->db = db;
    worker->meter.on = worker->meter.times_each =
        db->writable && options_replay_bound_ns(&db->options);
    worker->hints.catalog = &db->catalog;
    worker->hints.whole_rows = db->options.whole_rows;
    worker->group_bytes = sizeof(struct group) + max_u64(db->logs.count, 1) * sizeof(uint64_t);
    worker->outcome_mask = next_power_of_two(max_u64(db->options.in_flight, 2)) - 1;
    worker->groups = calloc(MAX_GROUPS, worker->group_bytes);
    worker->outcomes = malloc((worker->outcome_mask + 1) * sizeof *worker->outcomes);
    worker->results = malloc(RESULT_RING_BYTES + TAURUS_MAX_RESULT);
    worker->procedure_ticks = calloc(db->catalog.procedure_count + 1, sizeof(counter));
    worker->session = session_new(db, seat);
    if (worker->groups && worker->outcomes && worker->results && worker->procedure_ticks &&
        worker->session)
        return worker;
    worker_free(worker);
    return NULL;
}

/* db's mutex is held. */
static enum status take_seat(taurus_db *db, uint32_t *seat, struct failure *failure)
{
    *seat = 0;
    while (*seat < TAURUS_MAX_WORKERS && db->workers[*seat] && db->workers[*seat]->open)
        ++*seat;
    if (*seat == TAURUS_MAX_WORKERS)
        return FAIL(failure, STATUS_INVALID, "at most %d workers may be open at once",
                    TAURUS_MAX_WORKERS);
    if (!db->workers[*seat]) {
        db->workers[*seat] = worker_new(db, *seat);
        if (!db->workers[*seat])
            return fail_memory(failure, "a worker");
        /* Pairs with all who go over the seats. */
        atomic_store_explicit(&db->roster.count, *seat + 1, memory_order_seq_cst);
    }
    db->workers[*seat]->open = true;
    db->open_workers++;
    return STATUS_OK;
}

static enum status open_worker(taurus_db *db, taurus_worker **opened, struct failure *failure)
{
    TRY(db_expect(db, DB_OPEN, "taurus_worker_open", failure));
    TRY(first_failure_get(&db->logs.failure, failure));
    uint32_t seat;
    pthread_mutex_lock(&db->mutex);
    enum status status = take_seat(db, &seat, failure);
    pthread_mutex_unlock(&db->mutex);
    TRY(status);
    taurus_worker *worker = *opened = db->workers[seat];
    worker->requests_at_open = worker->run.requests;
    worker->placed = seat < db->options.workers;
    if (worker->placed)
        thread_move(&db->topology, place_worker(&db->topology, seat, (uint32_t)db->options.workers,
                                                (uint32_t)max_u64(db->logs.count, 1)));
    return STATUS_OK;
}

taurus_status taurus_worker_open(taurus_db *db, taurus_acknowledge_fn *acknowledge, void *context,
                                 taurus_worker **worker)
{
    struct failure failure;
    *worker = NULL;
    enum status status = open_worker(db, worker, &failure);
    if (status == STATUS_OK) {
        (*worker)->acknowledge = acknowledge;
        (*worker)->context = context;
    }
    return db_report(db, status, &failure);
}

taurus_status taurus_worker_close(taurus_worker *worker)
{
    if (!worker)
        return TAURUS_OK;
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    taurus_db *db = worker->db;
    enum status status = worker_await(worker, worker->run.requests, NO_DEADLINE);
    session_release_spare(worker->session);
    if (store_is_sparse(&db->store)) {
        session_compact(worker->session, COMPACT_IF_SPARSE, store_used_bytes(&db->store));
        session_release_spare(worker->session);
    }
    if (worker->placed)
        thread_move(&db->topology, (struct place){-1, ANY_NODE});
    taurus_status result = db_report(db, status, &worker->session->failure);
    worker->busy = false;
    pthread_mutex_lock(&db->mutex);
    worker->open = false;
    db->open_workers--;
    pthread_mutex_unlock(&db->mutex);
    return result;
}

enum status worker_begin_call(taurus_worker *worker)
{
    if (db_is_inherited(worker->db))
        return STATUS_INVALID;
    if (UNLIKELY(!worker->open || worker->busy))
        return FAIL(&worker->session->failure, STATUS_INVALID, "%s",
                    worker->open ? "a callback or a procedure must not call its own worker"
                                 : "the worker is closed");
    worker->busy = true;
    return STATUS_OK;
}

const char *taurus_worker_error(const taurus_worker *worker)
{
    return db_is_inherited(worker->db) ? INHERITED_MESSAGE : worker->session->failure.message;
}
