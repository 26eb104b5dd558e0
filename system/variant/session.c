#include "system/variant/session.h"

#include "concurrency_control/commit.h"
#include "platform/descriptor.h"
#include "platform/memory.h"
#include "system/prefetch.h"
#include "system/variant/private.h"

#include <stdlib.h>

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
    struct session_output *output;
    taurus_txn handle;
    uint8_t scores[MAX_PROCEDURES]; /* by id: how often each procedure has lately only read */
};

/* From this score on, a procedure is expected to write nothing. */
#ifdef TAURUS_TESTING
#define READER_SCORE 32
#else
#define READER_SCORE 160
#endif

/* A score moves a quarter of the way to 0 after a run that wrote, and to 255 after any other. */
static uint8_t next_score(uint8_t score, bool wrote)
{
    return (uint8_t)((3 * score + (wrote ? 0 : UINT8_MAX)) / 4);
}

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
    if (!handle_init(&session->handle, engine, thread, &output->stopwatch) ||
        scheme_attach(&txn->scheme, &scheme_worker) != STATUS_OK) {
        session_free(session);
        return NULL;
    }
    session->output = output;
    session->handle.open = &output->open;
    output->open.fork_depth = fork_depth;
    handle_finish(&session->handle);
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
    handle_destroy(&session->handle);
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

/* For what a procedure has written through taurus_update. Returns the outcome. */
NEVER_INLINE taurus_status settle_indexes(taurus_txn *handle)
{
    enum status status = indexes_settle(handle);
    if (status > STATUS_DUPLICATE)
        handle->error = status;
    return (taurus_status)status;
}

NEVER_INLINE taurus_status refuse_odd_status(struct session *session,
                                             const struct procedure *procedure, int status)
{
    if (session->handle.error != STATUS_OK) /* that failure came first */
        return TAURUS_INVALID;
    session->output->has_odd_status = true;
    return (taurus_status)FAIL(&session->output->failure, STATUS_INVALID,
                               "procedure '%s' returned %d, which an outcome cannot hold, and did "
                               "not commit" ADVICE "return 0 to %d, and put the rest in the reply",
                               procedure->name, status, UINT8_MAX);
}

/* For a procedure that is logged as data among commands. Only its record's size can be invalid. */
static enum status after_data_commit(struct session *session, const struct procedure *procedure,
                                     enum status status)
{
    struct session_output *output = session->output;
    if (status == STATUS_OK) {
        output->as_data.count++;
        output->as_data.writes += session->handle.txn.write_count;
    }
    if (UNLIKELY(status == STATUS_INVALID))
        return FAIL(&output->failure, status,
                    "procedure '%s' is logged as data, and %.*s" ADVICE
                    "%s, or if it is deterministic, give it the flag TAURUS_DETERMINISTIC",
                    procedure->name, (int)output->failure.cause_length, output->failure.message,
                    failure_advice(&output->failure));
    return status;
}

ALWAYS_INLINE enum status attempt(struct session *session, const struct procedure *procedure,
                                  const void *args, uint32_t size, enum shortcuts shortcuts,
                                  taurus_outcome *outcome)
{
    taurus_txn *handle = &session->handle;
    struct txn *txn = &handle->txn;
    if (LIKELY(!procedure->has_begun)) {
        txn_begin(txn, shortcuts);
        handle_reset(handle);
    }
    stopwatch_switch(txn->stopwatch, TIME_PROCEDURE);
    taurus_status status = procedure->def.run(handle, args, size, procedure->def.context);
    if (UNLIKELY(handle->has_lent) && status == TAURUS_OK && handle->error == STATUS_OK)
        status = settle_indexes(handle);
    stopwatch_switch(txn->stopwatch, TIME_LOCKS);
    if (UNLIKELY((unsigned)status > UINT8_MAX))
        status = refuse_odd_status(session, procedure, (int)status);
    outcome->status = (uint8_t)status;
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
        return procedure->has_begun
                   ? FAIL(txn->failure, STATUS_INVALID,
                          "the transaction writes, but the database is open read-only")
                   : FAIL(txn->failure, STATUS_INVALID,
                          "procedure '%s' writes, but the database is open read-only",
                          procedure->name);
    enum status committed =
        txn_commit(txn, &(struct commit){.command = {procedure->id, size, .args = args}},
                   procedure->logs_data);
    return LOGS_COMMANDS && UNLIKELY(procedure->logs_data) && !procedure->has_begun
               ? after_data_commit(session, procedure, committed)
               : committed;
}

/* A guess: a call loses at the newest row, and a commit at the first that has changed. */
NEVER_INLINE uint64_t contested_row(const taurus_txn *handle)
{
    const struct access *lost = NULL;
    FOR_EACH_ACCESS (access, &handle->txn) {
        lost = access;
        if (handle->error == STATUS_OK && access->table &&
            !(access->flags & (ACCESS_SHARED | ACCESS_LOCKED)) &&
            row_word(access->row) != access->seen)
            break;
    }
    if (!lost || !lost->table || lost->table->is_tree)
        return 0;
    return row_name(lost->table, key_hash(lost->row->key, lost->table->shape.key_size));
}

enum status session_run(struct session *session, const struct procedure *procedure,
                        const void *args, uint32_t size, uint8_t *reply, taurus_outcome *outcome)
{
    struct txn *txn = &session->handle.txn;
    session->handle.reply = reply;
    uint8_t *score = &session->scores[procedure->id];
    enum shortcuts shortcuts = procedure->has_begun     ? NO_SHORTCUTS
                               : *score >= READER_SCORE ? READER_SHORTCUTS
                                                        : WRITER_SHORTCUTS;
    enum status status;
    for (;; shortcuts = NO_SHORTCUTS) {
        status = attempt(session, procedure, args, size, shortcuts, outcome);
        if (LIKELY(!txn->lost_shortcut))
            break;
        test_assert(status == STATUS_CONFLICT && shortcuts != NO_SHORTCUTS);
        counter_add(&session->output->aborts, 1);
        txn_release(txn, false);
        stopwatch_lap(txn->stopwatch, true);
        PAUSE("txn.lost_shortcut");
    }
    if (LIKELY(status == STATUS_OK && !procedure->has_begun))
        *score = next_score(*score, txn->write_count);
    if (UNLIKELY(status == STATUS_CONFLICT))
        session->conflict = (struct conflict){txn->set.count, contested_row(&session->handle),
                                              session->handle.error == STATUS_OK &&
                                                  outcome->status == TAURUS_CONFLICT};
    handle_finish(&session->handle);
    txn_release(txn, status == STATUS_OK && outcome->wrote);
    if (UNLIKELY(status == STATUS_CONFLICT || status == STATUS_NO_MEMORY))
        return status;
    cc_end(txn);
    txn_time_slots(txn);
    if (LIKELY(status == STATUS_OK))
        scheme_settle(&txn->scheme);
    stopwatch_lap(txn->stopwatch, false);
    if (UNLIKELY(store_section_is_long(txn->thread))) {
        session_leave(session);
        session_enter(session);
    }
    return status;
}

void session_end_retries(struct session *session)
{
    session->handle.txn.may_overdraw = false;
    cc_end(&session->handle.txn);
}

struct conflict session_last_conflict(const struct session *session)
{
    return session->conflict;
}

void session_ticket(struct session *session, uint64_t *ticket, bool last_only)
{
    test_assert(session->handle.txn.phase == PHASE_IDLE);
    scheme_ticket(&session->handle.txn.scheme, ticket, last_only);
}

/* The scheme keeps what it has observed until the next run begins, also if the run was ended. */
void session_ticket_of_seen(struct session *session, uint64_t *ticket)
{
    scheme_settle(&session->handle.txn.scheme);
    session_ticket(session, ticket, true);
}

/* ---- Open transactions ---- */

taurus_txn *session_begin(struct session *session, uint8_t *reply)
{
    taurus_txn *handle = &session->handle;
    struct open_txn *open = handle->open;
    txn_begin(&handle->txn, NO_SHORTCUTS);
    handle_reset(handle);
    handle_finish(handle);
    handle->reply = reply;
    uint32_t tag = (uint32_t)(open->serial++ % LAST_TAG + 1);
    open->error = STATUS_OK;
    open->ending = NOT_ENDED;
    open->noticed_ns = 0;
    /* Pairs with worker_has_open_txn. */
    atomic_store_explicit(&open->tag, tag, memory_order_release);
    return (taurus_txn *)((uintptr_t)handle | (uintptr_t)tag << TAG_SHIFT);
}

static taurus_txn *untagged(taurus_txn *txn)
{
    return (taurus_txn *)((uintptr_t)txn % (UINT64_C(1) << TAG_SHIFT));
}

static enum status check_open(taurus_txn *self, uint32_t tag)
{
    if (!tag && self->is_running)
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "a procedure commits or aborts by what it returns, and not by a call");
    if (self->open && self->open->fork_depth != fork_depth)
        return STATUS_INVALID;
    if (!tag || tag != atomic_load_explicit(&self->open->tag, memory_order_relaxed))
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "the transaction has already finished" ADVICE "begin another");
    return STATUS_OK;
}

struct session_output *session_output_of(taurus_txn *txn)
{
    if (!txn || check_open(untagged(txn), open_txn_tag(txn)) != STATUS_OK)
        return NULL;
    return ((struct session *)((char *)untagged(txn) - offsetof(struct session, handle)))->output;
}

/* Where a procedure would just be run again, the program is told. */
static enum status explain_conflict(taurus_txn *self)
{
    static const char *const CAUSES[] = {
        [NOT_ENDED] = "the transaction has lost a conflict with another",
        [ENDED_FOR_LOCKS] = "the transaction was ended: it kept another waiting for txn-timeout-ms",
        [ENDED_FOR_MEMORY] = "the transaction was ended: it kept too much memory from being freed",
    };
    return FAIL(self->txn.failure, STATUS_CONFLICT, "%s" ADVICE "begin it again",
                CAUSES[self->open->ending]);
}

enum status handle_enter_slowly(taurus_txn **txn)
{
    uint32_t tag = open_txn_tag(*txn);
    taurus_txn *self = *txn = untagged(*txn);
    if (!tag && self->is_running)
        return self->error;
    TRY(check_open(self, tag));
    if (self->open->depth++ == 0) {
        latch_acquire(&self->open->latch);
        self->in_call = self->open;
        self->error = self->open->error;
    }
    if (self->error == STATUS_OK && access_set_scratch_bytes(&self->txn.set) > TAURUS_MAX_COPIES)
        self->error = FAIL(self->txn.failure, STATUS_INVALID,
                           "a transaction may keep at most %d bytes of copies of rows" ADVICE
                           "split it into smaller ones",
                           TAURUS_MAX_COPIES);
    enum status status = self->error;
    if (status != STATUS_OK)
        handle_leave_open(self, status);
    return status;
}

void handle_leave_open(taurus_txn *self, enum status status)
{
    static const struct failure NO_ROW = {STATUS_NOT_FOUND, sizeof "there is no such row" - 1,
                                          "there is no such row"};
    if (status == STATUS_CONFLICT)
        (void)explain_conflict(self);
    if (status == STATUS_NOT_FOUND)
        memcpy(self->txn.failure, &NO_ROW,
               offsetof(struct failure, message) + NO_ROW.cause_length + 1);
    if (--self->open->depth)
        return;
    self->open->error = self->error;
    self->error = STATUS_INVALID;
    self->in_call = NULL;
    latch_release(&self->open->latch);
}

static taurus_status commit_as_it_is(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)txn, (void)args, (void)size, (void)context;
    return TAURUS_OK;
}

static taurus_status roll_back(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)txn, (void)args, (void)size, (void)context;
    return TAURUS_ROLLBACK;
}

enum status session_finish(struct session *session, enum finishing how, taurus_outcome *outcome,
                           uint32_t *writes)
{
    static const struct procedure COMMIT = {
        .def = {.run = commit_as_it_is}, .logs_data = true, .has_begun = true};
    static const struct procedure ROLLBACK = {.def = {.run = roll_back}, .has_begun = true};
    taurus_txn *handle = &session->handle;
    struct open_txn *open = handle->open;
    if (open->ending != NOT_ENDED)
        session_enter(session);
    atomic_store_explicit(&open->tag, 0, memory_order_relaxed);
    *writes = handle->txn.write_count;
    handle->error = open->error == STATUS_OK && how == FINISH_ABORT ? STATUS_ROLLBACK : open->error;
    enum status status = session_run(session, how == FINISH_ROLLBACK ? &ROLLBACK : &COMMIT, "", 0,
                                     handle->reply, outcome);
    if (status == STATUS_CONFLICT && how != FINISH_ABORT)
        return explain_conflict(handle);
    return status == STATUS_ROLLBACK ? STATUS_OK : status;
}

void session_end_open_txn(struct session *session, enum ending why)
{
    struct txn *txn = &session->handle.txn;
    txn_let_go(txn);
    txn->set.count = 0;
    cc_end(txn);
    session->handle.open->error = STATUS_CONFLICT;
    session->handle.open->ending = why;
    session_leave(session);
}

bool session_holds_locks(struct session *session)
{
    FOR_EACH_ACCESS (access, &session->handle.txn)
        if (access->flags & (ACCESS_SHARED | ACCESS_LOCKED))
            return true;
    return false;
}

uint64_t session_epoch(const struct session *session)
{
    return atomic_load_explicit(&session->handle.txn.thread->epoch, memory_order_relaxed);
}

/* ---- Memory ---- */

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
    /* One that has been ended keeps its copies. */
    if (!atomic_load_explicit(&session->output->open.tag, memory_order_relaxed))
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
