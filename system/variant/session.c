#include "system/variant/session.h"

#include "concurrency_control/commit.h"
#include "platform/memory.h"
#include "system/variant/private.h"

#include <stdlib.h>

static_assert(MAX_ACCESSES == TAURUS_MAX_ACCESSES, "the stated limit is the real one");

extern const struct scheme_description SCHEME_DESCRIPTION;

const struct variant variant = {
    .build = {TAURUS_VERSION, VARIANT_CC, VARIANT_LOG, VARIANT_LOG_TYPE, FORMAT_VERSION},
    .scheme = &SCHEME_DESCRIPTION,
    .logs_commands = LOGS_COMMANDS,
    .multi_version = MULTI_VERSION,
    .orders_write_after_read = ORDERS_WRITE_AFTER_READ,
    .link_bytes = CC_LINK_BYTES,
    .control_bytes = sizeof(struct cc_shared),
};

struct session {
    /* Held while it is inside. Without it, another thread may release its spare memory. */
    struct latch latch;
    bool read_only;
    struct conflict conflict;
    uint64_t turnover; /* its thread's, when it last left */
    taurus_txn handle;
};

static void merge_slot(void *scheme, uint64_t *into, uint64_t *from)
{
    scheme_merge(scheme, into, from);
}

struct session *session_new(struct engine *engine, uint32_t worker, struct session_output *output)
{
    struct session *session = memory_lines(sizeof *session);
    struct store_thread *thread = session ? store_attach(&engine->store) : NULL;
    if (!thread) {
        free(session);
        return NULL;
    }
    struct txn *txn = &session->handle.txn;
    struct scheme_worker scheme_worker = {engine->scheme, &engine->logs, worker, &output->tally};
    if (!handle_init(&session->handle, engine, thread, &output->watch) ||
        scheme_attach(&txn->scheme, &scheme_worker) != STATUS_OK) {
        session_free(session);
        return NULL;
    }
    session->read_only = engine->options.mode == MODE_READ_ONLY;
    session->turnover = txn->paced_turnover = thread->turnover;
    thread->host.merge = merge_slot;
    thread->host.merge_context = &txn->scheme;
    txn->failure = &output->failure;
    txn->waited_ns = &output->waited_ns;
    txn->gate = &engine->gate;
    txn->gate_flag = gate_join(&engine->gate, worker);
    cc_attach(txn, engine->control, worker);
    return session;
}

void session_free(struct session *session)
{
    if (!session)
        return;
    struct txn *txn = &session->handle.txn;
    access_set_destroy(&txn->set);
    cc_detach(txn);
    store_detach(txn->thread);
    free(session);
}

void session_enter(struct session *session)
{
    struct txn *txn = &session->handle.txn;
    latch_acquire(&session->latch);
    store_enter(txn->thread);
    cc_enter(txn);
}

void session_leave(struct session *session)
{
    struct txn *txn = &session->handle.txn;
    assert(!txn->set.count); /* so it holds no lock */
    cc_leave(txn);
    store_leave(txn->thread);
    session->turnover = txn->thread->turnover;
    latch_release(&session->latch);
}

ALWAYS_INLINE enum status attempt(struct session *session, const struct procedure *procedure,
                                  const void *args, uint32_t size, taurus_outcome *outcome)
{
    taurus_txn *handle = &session->handle;
    struct txn *txn = &handle->txn;
    txn_begin(txn);
    stopwatch_switch(txn->watch, TIME_PROCEDURE);
    taurus_status status = handle_run(handle, procedure, args, size);
    stopwatch_switch(txn->watch, TIME_LOCKS);
    outcome->status = (unsigned)status <= UINT8_MAX ? (uint8_t)status : TAURUS_INVALID;
    outcome->result_size = handle->reply_size;
    outcome->wrote = status == TAURUS_OK && txn->write_count;
    if (UNLIKELY(handle->error != STATUS_OK)) {
        /* A wrong call may have come of reading rows of different ages. */
        if (handle->error == STATUS_INVALID)
            TRY(txn_confirm(txn));
        return handle->error;
    }
    if (!outcome->wrote)
        return UNLIKELY(status == TAURUS_CONFLICT) ? STATUS_CONFLICT : txn_confirm(txn);
    if (UNLIKELY(session->read_only))
        return FAIL(txn->failure, STATUS_INVALID,
                    "procedure '%s' writes, but the database is open read-only", procedure->name);
    return txn_commit(txn, &(struct commit){.command = {procedure->id, size, .args = args}});
}

NEVER_INLINE enum status judge_conflict(struct session *session, const taurus_outcome *outcome)
{
    taurus_txn *handle = &session->handle;
    session->conflict = (struct conflict){
        handle->txn.set.count, handle->error == STATUS_OK && outcome->status == TAURUS_CONFLICT};
    return handle_judge_conflict(handle,
                                 handle->index_disagreed && txn_confirm(&handle->txn) == STATUS_OK);
}

enum status session_run(struct session *session, const struct procedure *procedure,
                        const void *args, uint32_t size, uint8_t *reply, taurus_outcome *outcome)
{
    struct txn *txn = &session->handle.txn;
    session->handle.reply = reply;
    enum status status = attempt(session, procedure, args, size, outcome);
    if (UNLIKELY(status == STATUS_CONFLICT))
        status = judge_conflict(session, outcome);
    txn_release(txn);
    if (UNLIKELY(status == STATUS_CONFLICT || status == STATUS_NO_MEMORY))
        return status;
    cc_end(txn);
    stopwatch_switch(txn->watch, TIME_LV);
    if (LIKELY(status == STATUS_OK))
        scheme_settle(&txn->scheme);
    stopwatch_lap(txn->watch, false);
    if (UNLIKELY(store_section_is_long(txn->thread))) {
        session_leave(session);
        session_enter(session);
    }
    return status;
}

void session_end_retries(struct session *session)
{
    session->handle.disagreements = 0;
    session->handle.txn.may_overdraw = false;
    cc_end(&session->handle.txn);
}

struct conflict session_last_conflict(const struct session *session)
{
    return session->conflict;
}

void session_ticket(struct session *session, uint64_t *ticket)
{
    test_assert(session->handle.txn.phase == TXN_IDLE);
    scheme_ticket(&session->handle.txn.scheme, ticket);
}

uint64_t session_turnover(const struct session *session)
{
    return session->turnover;
}

void session_release_spare(struct session *session)
{
    struct txn *txn = &session->handle.txn;
    if (!latch_try(&session->latch))
        return;
    store_enter(txn->thread);
    cc_release_spare(txn);
    store_leave(txn->thread);
    store_release_spare(txn->thread);
    access_set_shrink(&txn->set);
    latch_release(&session->latch);
}

void session_compact(struct session *session, enum compaction how, uint64_t bytes)
{
    struct txn *txn = &session->handle.txn;
    for (uint64_t done = 0, slab_bytes = 1; slab_bytes && done < bytes; done += slab_bytes) {
        session_enter(session);
        gate_enter(txn->gate, txn->gate_flag);
        slab_bytes = store_compact_slab(txn->thread, how, CC_READER_BITS);
        gate_leave(txn->gate_flag);
        session_leave(session);
    }
}

uint64_t session_pinned_bytes(struct session *session)
{
    struct txn *txn = &session->handle.txn;
    return store_stranded_bytes(txn->thread->store) + cc_pinned_bytes(txn);
}

void session_allow_overdraft(struct session *session, bool allowed)
{
    session->handle.txn.may_overdraw = allowed;
}
