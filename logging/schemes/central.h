/*
 * Central logging: one log at its best. Writers combine their reservations (log_combiner.h), the log
 * is striped over all the disks and has several flushers (log_flushers.h), and many threads replay it.
 *
 * A slot has the LSN of the row's last writer. Where replay needs write-after-read order, it then has
 * the highest LSN of the row's readers. A transaction's *dependency* is the highest LSN that it has
 * observed: the writers of all that it touched, and the readers of what it overwrites. Its record
 * holds that as an LV of one lane.
 *
 * Why it is right:
 *   - A transaction reserves after its last observe, so its LSN is above its dependency. The log is
 *     durable as a prefix, so a durable record has all that it depends on, through any chain.
 *   - A record replays once all records up to its dependency have finished. Those include every one
 *     that it conflicts with and follows.
 *   - A slot's LSNs only rise, so a readers' LSN that an overwrite has passed need not be cleared.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/log_combiner.h"
#include "logging/log_flushers.h"

enum { SLOT_WRITER, SLOT_READERS };

struct central {
    struct option_value combining, flusher_count, block_bytes;
    struct log_combiner combiner;
    struct log_flushers flushers;
};

struct scheme_txn {
    struct log_writer writer;
    struct combiner_seat seat;
    struct record_head head;
    uint64_t lsn; /* its dependency, and from its reservation on its own LSN */
    uint64_t settled;
    uint64_t dependency; /* for its record */
};

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    struct central *central = worker->scheme;
    scheme_take_log(&txn->writer, worker);
    log_combiner_seat(&central->combiner, worker->logs, worker->id,
                      (enum combining)central->combining.count, &txn->seat);
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return &txn->writer;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    txn->lsn = 0;
    log_pace(&txn->writer);
}

static inline void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
    txn->lsn = max_u64(txn->lsn, __atomic_load_n(&slot[SLOT_WRITER], __ATOMIC_RELAXED));
    if (ORDERS_WRITE_AFTER_READ && overwrite) /* mutant: central-readers */
        txn->lsn = max_u64(txn->lsn, __atomic_load_n(&slot[SLOT_READERS], __ATOMIC_RELAXED));
}

/*
 * A transaction that depends on its worker's last record, or on a newer one, has a hot row.
 * Others are likely to want the locks that it holds, so its reservation is urgent.
 */
ALWAYS_INLINE enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    commit_head(&txn->head, commit);
    txn->dependency = txn->lsn; /* mutant: central-dependency */
    if (txn->dependency) {
        /* The LV is written with the body, by when the locks may have been released. */
        txn->head.flags |= LV_FULL;
        txn->head.body_size += varint_size(txn->dependency);
    }
    bool is_hot = txn->lsn && txn->lsn >= txn->writer.end; /* mutant: central-hot-row */
    TRY(log_reserve_combined(&txn->seat, &txn->writer, record_size(&txn->head), is_hot, failure));
    test_assert(txn->lsn <= txn->writer.start);
    txn->lsn = txn->writer.end;
    return STATUS_OK;
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
    if (!ORDERS_WRITE_AFTER_READ)
        return;
    /* A hot row's line then moves once, and not first for the load and again for the store. */
    prefetch_for_write(&slot[SLOT_READERS]);
    atomic_raise((_Atomic uint64_t *)&slot[SLOT_READERS], txn->lsn);
}

ALWAYS_INLINE void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
    log_flushers_note_cut(txn->writer.log->flushers, &txn->writer);
    uint8_t *lv = record_put_head(log_space(&txn->writer), &txn->head);
    uint8_t *body = txn->dependency ? varint_put(lv, txn->dependency) : lv;
    counter_add(&txn->writer.tally->lv_bytes, (uint64_t)(body - lv));
    commit_write_body(&txn->writer, &txn->head, commit, body);
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
    log_cancel(&txn->writer, &txn->head);
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
    __atomic_store_n(&slot[SLOT_WRITER], txn->lsn, __ATOMIC_RELAXED);
}

static inline void scheme_merge(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
    /* mutant: central-guard */
    for (uint32_t i = SLOT_WRITER; i <= (ORDERS_WRITE_AFTER_READ ? SLOT_READERS : SLOT_WRITER); i++)
        atomic_raise((_Atomic uint64_t *)&into[i], __atomic_load_n(&from[i], __ATOMIC_RELAXED));
}

static inline void scheme_settle(struct scheme_txn *txn)
{
    txn->settled = max_u64(txn->settled, txn->lsn);
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket, bool last_only)
{
    ticket[0] = last_only ? txn->lsn : txn->settled;
}
