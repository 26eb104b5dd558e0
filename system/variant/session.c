/* Runs procedures: retrying, committing, and replaying. */
#include "concurrency_control/commit.h"
#include "platform/memory.h"
#include "system/variant/retry.h"

#include <stdlib.h>

#define MOST_DISAGREEMENTS 256

static_assert(MAX_ACCESSES == TAURUS_MAX_ACCESSES, "the stated limit is the real one");

extern const struct scheme_description SCHEME_DESCRIPTION;

const struct variant variant = {
    .build = {TAURUS_VERSION, VARIANT_CC, VARIANT_LOG, VARIANT_LOG_TYPE, FORMAT_VERSION},
    .scheme = &SCHEME_DESCRIPTION,
    .logs_commands = LOGS_COMMANDS,
    .multi_version = MULTI_VERSION,
    .orders_write_after_read = ORDERS_WRITE_AFTER_READ,
    .link_bytes = CC_LINK_BYTES,
};

static void inherit(struct index_host *host, uint64_t *heir, uint64_t *from)
{
    scheme_inherit(((struct store_thread *)host)->user, heir, from);
}

struct session *session_new(taurus_db *db, uint32_t seat)
{
    taurus_txn *self = memory_lines(sizeof *self);
    struct store_thread *thread = self ? store_attach(&db->store) : NULL;
    if (!thread) {
        free(self);
        return NULL;
    }
    struct txn *txn = &self->txn;
    self->session.db = db;
    self->catalog = &db->catalog;
    self->random = (uintptr_t)self;
    txn->thread = self->session.thread = thread;
    txn->roster = &db->roster;
    txn->watch = &self->session.watch;
    txn->failure = &self->session.failure;
    txn->whole_rows = db->options.whole_rows;
    txn->partitioned = variant.scheme->partitioned;
    txn->checksums_writes = db->options.write_checksums;
    txn->replaying = seat == REPLAY_SEAT;
    txn->paced_turnover = txn->watermark_turnover = thread->turnover;
    version_log_init(&txn->versions, &db->roster.versions, thread);
    /* Now, because C forbids FOR_EACH_ACCESS even to add 0 to a null pointer. */
    if (!access_set_grow(&txn->set)) {
        session_free(&self->session);
        return NULL;
    }
    if (txn->replaying)
        return &self->session;

    txn->seat = &db->roster.seats[seat];
    txn->watch->on = db->options.breakdown;
    thread->user = &txn->scheme;
    thread->host.inherit = inherit;
    struct scheme_worker worker = {db->scheme, &db->logs, seat, &self->session.tally};
    if (scheme_attach(&txn->scheme, &worker) == STATUS_OK)
        return &self->session;
    session_free(&self->session);
    return NULL;
}

void session_free(struct session *session)
{
    struct txn *txn = &((taurus_txn *)session)->txn;
    access_set_destroy(&txn->set);
    version_log_drop_spare(&txn->versions);
    store_detach(session->thread);
    free(session);
}

void session_enter(struct session *session)
{
    struct txn *txn = &((taurus_txn *)session)->txn;
    latch_acquire(&session->latch);
    session->turnover = session->thread->turnover;
    store_enter(session->thread);
    if (LOGS_COMMANDS || !txn->replaying)
        cc_enter(txn);
}

void session_leave(struct session *session)
{
    struct txn *txn = &((taurus_txn *)session)->txn;
    if (LOGS_COMMANDS || !txn->replaying)
        cc_leave(txn);
    store_leave(session->thread);
    session->turnover = session->thread->turnover;
    latch_release(&session->latch);
}

void session_ticket(struct session *session, uint64_t *ticket)
{
    scheme_ticket(&((taurus_txn *)session)->txn.scheme, ticket);
}

void session_release_spare(struct session *session)
{
    struct txn *txn = &((taurus_txn *)session)->txn;
    if (!latch_try(&session->latch))
        return;
    store_enter(session->thread);
    cc_release_spare(txn);
    store_leave(session->thread);
    store_release_spare(session->thread);
    access_set_shrink(&txn->set);
    latch_release(&session->latch);
}

void session_compact(struct session *session, enum compaction how, uint64_t bytes)
{
    struct txn *txn = &((taurus_txn *)session)->txn;
    uint64_t read_locks = CC_LOCKS_READS ? -ROW_COUNT_ONE : 0;
    for (uint64_t done = 0, slab_bytes = 1; slab_bytes && done < bytes; done += slab_bytes) {
        session_enter(session);
        gate_enter(txn->roster, txn->seat);
        slab_bytes = store_compact_slab(session->thread, how, read_locks);
        gate_leave(txn->seat);
        session_leave(session);
    }
}

struct version_log *session_versions(struct session *session)
{
    return &((taurus_txn *)session)->txn.versions;
}

/* Returns what the procedure did. A failure of the engine's is in self->doom. */
ALWAYS_INLINE taurus_status run_procedure(taurus_txn *self, const struct procedure *procedure,
                                          const void *args, uint32_t size)
{
    self->doom = STATUS_OK;
    self->reply_size = 0;
    cc_begin(&self->txn);
    stopwatch_switch(&self->session.watch, TIME_PROCEDURE);
    taurus_status status = procedure->def.run(self, args, size, procedure->def.context);
    stopwatch_switch(&self->session.watch, TIME_LOCKS);
    return status;
}

ALWAYS_INLINE enum status attempt(taurus_txn *self, const struct procedure *procedure,
                                  const void *args, uint32_t size, taurus_outcome *outcome)
{
    struct txn *txn = &self->txn;
    stopwatch_switch(txn->watch, TIME_WAITS);
    scheme_begin(&txn->scheme);
    taurus_status status = run_procedure(self, procedure, args, size);
    outcome->status = (unsigned)status <= UINT8_MAX ? (uint8_t)status : TAURUS_INVALID;
    outcome->result_size = self->reply_size;
    outcome->wrote = status == TAURUS_OK && txn->write_count;
    if (UNLIKELY(self->doom != STATUS_OK)) {
        /* A wrong call may have come of reading rows of different ages. */
        if (self->doom == STATUS_INVALID)
            TRY(txn_confirm(txn));
        return self->doom;
    }
    if (!outcome->wrote)
        return UNLIKELY(status == TAURUS_CONFLICT) ? STATUS_CONFLICT : txn_confirm(txn);
    if (UNLIKELY(self->session.db->options.mode == MODE_READ_ONLY))
        return FAIL(txn->failure, STATUS_INVALID,
                    "procedure '%s' writes, but the database is open read-only", procedure->name);
    return txn_commit(txn, &(struct commit){.command = {procedure->id, size, args}});
}

/* An index that disagrees with its table run after run, in states that stand, will never agree. */
NEVER_INLINE enum status judge_conflict(taurus_txn *self, uint32_t *disagreements)
{
    bool disagreed = self->index_disagreed && txn_confirm(&self->txn) == STATUS_OK;
    self->index_disagreed = false;
    *disagreements = disagreed ? *disagreements + 1 : 0;
    if (*disagreements < MOST_DISAGREEMENTS)
        return STATUS_CONFLICT;
    return FAIL(self->txn.failure, STATUS_DAMAGED,
                "a secondary index does not match its table" ADVICE
                "restore the database from a copy");
}

enum status session_run(struct session *session, const struct procedure *procedure,
                        const void *args, uint32_t size, taurus_outcome *outcome)
{
    taurus_txn *self = (taurus_txn *)session;
    struct retry retry = {0};
    enum status status;
    if (UNLIKELY(priority_is_held(&self->txn.roster->priority)))
        retry_defer(self);
    for (uint32_t disagreements = 0;;) {
        status = attempt(self, procedure, args, size, outcome);
        if (UNLIKELY(status == STATUS_CONFLICT))
            status = judge_conflict(self, &disagreements);
        uint32_t accesses = self->txn.set.count;
        txn_release(&self->txn);
        if (UNLIKELY(status == STATUS_CONFLICT))
            retry_after_conflict(self, &retry, accesses,
                                 self->doom == STATUS_OK && outcome->status == TAURUS_CONFLICT);
        else if (LIKELY(status != STATUS_NO_MEMORY) || !retry_after_no_memory(self, &retry))
            break;
    }
    if (UNLIKELY(retry.run_start_ns))
        retry_end(self);
    stopwatch_switch(&session->watch, TIME_LV);
    if (LIKELY(status == STATUS_OK))
        scheme_settle(&self->txn.scheme);
    stopwatch_lap(&session->watch, false);
    return status;
}

enum status session_replay(struct session *session, const struct procedure *procedure,
                           const void *args, uint32_t size, const struct record *record)
{
    taurus_txn *self = (taurus_txn *)session;
    struct txn *txn = &self->txn;
    /* The clock stands at the end of the earlier incarnations, whose old versions are gone. */
    if (MULTI_VERSION && record->sequence <= roster_now(txn->roster))
        return FAIL(txn->failure, STATUS_INVALID, "its record's timestamp is missing or too early");
    txn->commit_time = record->sequence;
    uint32_t disagreements = 0;
    /* A conflict over a row is with a commit or a collection that is under way, and so passes. */
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        taurus_status outcome = run_procedure(self, procedure, args, size);
        enum status status = self->doom;
        if (status == STATUS_OK)
            status = commit_check_own_writes(txn);
        if (UNLIKELY(outcome != TAURUS_OK || !txn->write_count) && status == STATUS_OK)
            status = FAIL(txn->failure, STATUS_INVALID, "it now gives '%s', and writes nothing",
                          taurus_status_name(outcome));
        if (LIKELY(status == STATUS_OK))
            status = txn_commit_replayed(txn, record);
        if (UNLIKELY(status == STATUS_CONFLICT))
            status = judge_conflict(self, &disagreements);
        txn_release(txn);
        if (LIKELY(status != STATUS_CONFLICT))
            return status;
    }
}
