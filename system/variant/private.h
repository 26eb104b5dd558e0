/* The transaction handle that programs get, as this variant lays it out. */
#pragma once

#include "concurrency_control/control.h"
#include "system/engine.h"
#include "system/variant/open_txn.h"

struct cursor_state;

struct taurus_txn {
    const struct catalog *catalog;
    enum status error; /* the first failure in this run, whatever the procedure makes of it */
    bool is_running;   /* a procedure. Otherwise the error is set too, but in an open one's calls */
    struct open_txn *in_call; /* during a call on a transaction from taurus_begin */
    struct open_txn *open;    /* the session's */
    uint8_t *reply;           /* room for TAURUS_MAX_RESULT bytes; NULL to drop replies */
    uint32_t reply_size;

    /* For indexes.c: whether a buffer is lent, and the first of those that are listed. */
    bool has_lent;
    uint32_t first_listed;

    uint64_t open_cursors;
    struct cursor_state *cursors[TAURUS_MAX_CURSORS]; /* kept for later transactions */
    struct cc_txn cc;
    struct txn txn;
};

/* For a zeroed handle. Returns false when memory is short; handle_destroy must follow anyway. */
static inline bool handle_init(taurus_txn *self, const struct engine *engine,
                               struct store_thread *thread, struct stopwatch *stopwatch)
{
    struct txn *txn = &self->txn;
    self->catalog = &engine->catalog;
    txn->cc = &self->cc;
    txn->thread = thread;
    txn->stopwatch = stopwatch;
    txn->whole_rows = engine->options.whole_rows;
    txn->partitioned = variant.scheme->partitioned;
    txn->checksums_writes = engine->options.write_checksums;
    /* Now, because C forbids FOR_EACH_ACCESS even to add 0 to a null pointer. */
    return access_set_grow(&txn->set);
}

void handle_free_cursors(taurus_txn *self);

static inline void handle_destroy(taurus_txn *self)
{
    handle_free_cursors(self);
    access_set_destroy(&self->txn.set);
    cc_detach(&self->txn);
}

/* Before each run. */
ALWAYS_INLINE void handle_reset(taurus_txn *self)
{
    self->error = STATUS_OK;
    self->is_running = true;
    self->has_lent = false;
    self->reply_size = self->first_listed = 0;
    self->open_cursors = 0;
}

/* After each run, so that a handle that the program has kept is refused. */
ALWAYS_INLINE void handle_finish(taurus_txn *self)
{
    self->error = STATUS_INVALID;
    self->is_running = false;
}

/* ---- Around each of a program's calls. The slow halves are in session.c. ---- */

enum status handle_enter_slowly(taurus_txn **txn);
void handle_leave_open(taurus_txn *self, enum status status);

/* Makes *txn the handle itself. After STATUS_OK, handle_answer must follow. */
ALWAYS_INLINE enum status handle_enter(taurus_txn **txn)
{
    if (LIKELY(!open_txn_tag(*txn) && (*txn)->error == STATUS_OK))
        return STATUS_OK;
    taurus_txn *copy = *txn; /* so that the caller's need not have an address */
    enum status status = handle_enter_slowly(&copy);
    *txn = copy;
    return status;
}

/* Anything but an answer about the data loses the transaction. */
ALWAYS_INLINE taurus_status handle_answer(taurus_txn *self, enum status status)
{
    if (UNLIKELY(status > STATUS_DUPLICATE))
        self->error = status;
    stopwatch_switch(self->txn.stopwatch, TIME_PROCEDURE);
    if (UNLIKELY(self->in_call))
        handle_leave_open(self, status);
    return (taurus_status)status;
}

/* The body of a public function: `call` gives its status, and sees `txn` as the handle itself. */
#define ANSWER(txn, call)                                                                          \
    enum status entered = handle_enter(&(txn));                                                    \
    return UNLIKELY(entered != STATUS_OK) ? (taurus_status)entered : handle_answer(txn, call)

/* ---- indexes.c. Accesses are named by their numbers, since these calls add others. ---- */

static inline uint32_t access_number(const taurus_txn *self, const struct access *access)
{
    return (uint32_t)(access - self->txn.set.items);
}

/*
 * Before a write that would give the key this row. STATUS_DUPLICATE if a unique index forbids it.
 * Only the indexes that have columns in [from, to) are asked, or all for a whole row.
 */
enum status indexes_admit(taurus_txn *self, struct table *table, const void *key,
                          const uint8_t *row, uint32_t from, uint32_t to);

/* After a write: claims the entries that the row has now. */
enum status indexes_follow(taurus_txn *self, uint32_t access);

/* After the program has been given [from, to) of a write's buffer. */
void indexes_note_lent(taurus_txn *self, struct access *access, uint32_t from, uint32_t to);

/* Before an index is read: follows the buffers that have been lent since the last time. */
enum status indexes_catch_up(taurus_txn *self);

/* Before a commit, if has_lent: follows all that were lent. STATUS_DUPLICATE as in indexes_admit. */
enum status indexes_settle(taurus_txn *self);

/*
 * Touches the row that an entry leads to. STATUS_NOT_FOUND unless it has that entry, and has had it
 * since before the scan of that number began.
 */
enum status indexes_confirm(taurus_txn *self, struct table *index, struct slice entry,
                            uint32_t scan, struct access **access);

/* ---- operations.c ---- */

/* Applies one write of a data record, in replay. `bytes` are for [from, to) of the row. */
enum status handle_redo(taurus_txn *self, struct table *table, enum write_kind kind,
                        const void *key, uint32_t from, uint32_t to, const uint8_t *bytes);
