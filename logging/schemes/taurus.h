/*
 * Taurus: each worker writes its own log, and an LSN vector says what a transaction depends on.
 *
 * A row's LVs are its writeLV, of its last writer, and then its readLV, of its readers since; a
 * guard's are delLV and scanLV. The second is kept only where replay needs write-after-read order.
 * They are in the slot, or with delta in the LV table.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/schemes/anchor.h"
#include "logging/schemes/lv_table.h"

#define ROW_VECTORS (ORDERS_WRITE_AFTER_READ ? 2U : 1U)

/* Replay can run ahead by as much as PLV lagged, so flushes that are rarer than this are hastened. */
#define LONGEST_PACE_LAG_NS (5 * NS_PER_MS)

struct compression {
    struct option_value option;
    bool on; /* these two are set at the opening */
    uint64_t bytes;
};

struct taurus {
    struct compression rho, delta;
    struct lv_table table;
    struct anchor anchors[MAX_LOGS];
    struct {
        alignas(CACHE_LINE) uint64_t plv[MAX_LOGS];
    } seen[MAX_LOGS]; /* by each manager, when it last raised the whole floor */
};

struct scheme_txn {
    struct lv_shape shape;
    uint32_t lane;
    uint64_t rho;
    struct anchor *anchor; /* NULL with rho off */
    struct lv_pool pool;   /* its table is NULL with delta off */
    struct log_writer writer;
    struct record_head head;
    uint64_t lv[MAX_LOGS];
    uint64_t settled[MAX_LOGS];
    uint8_t lv_bytes[MAX_LV_BYTES];
};

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    struct taurus *taurus = worker->scheme;
    scheme_take_log(&txn->writer, worker);
    txn->shape = worker->logs->shape;
    txn->lane = txn->writer.log->index;
    txn->rho = taurus->rho.bytes;
    txn->anchor = taurus->rho.on ? &taurus->anchors[txn->lane] : NULL;
    if (taurus->delta.on && !lv_pool_init(&txn->pool, &taurus->table))
        return STATUS_NO_MEMORY;
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return &txn->writer;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    if (txn->shape.lanes <= LV_SIMD_LANES)
        memset(txn->lv, 0, LV_SIMD_LANES * sizeof *txn->lv);
    else
        memset(txn->lv, 0, txn->shape.lanes * sizeof *txn->lv);
    log_pace(&txn->writer);
}

ALWAYS_INLINE void taurus_fold(const struct scheme_txn *txn, const uint64_t *slot, uint32_t vectors,
                               uint64_t *into)
{
    if (txn->pool.table) {
        lv_table_fold(txn->pool.table, slot, vectors, into);
        return;
    }
    lv_fold(txn->shape, into, slot);
    if (vectors > 1)
        lv_fold(txn->shape, into, slot + txn->shape.lanes);
}

ALWAYS_INLINE void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
    taurus_fold(txn, slot, overwrite ? ROW_VECTORS : 1, txn->lv);
}

/* Depending on what is durable already delays nothing but this record's replay. */
static inline void taurus_keep_pace(struct scheme_txn *txn)
{
    struct log_set *logs = txn->writer.log->set;
    lv_fold(txn->shape, txn->lv, logs->plv);
    if (logs->options.flush_ns > LONGEST_PACE_LAG_NS)
        log_set_notify(logs, UINT64_MAX >> (64 - logs->count), true);
}

/* The record holds the LV as it is now. From then on its own lane is the record's LSN. */
ALWAYS_INLINE enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    commit_head(&txn->head, commit);
    if (UNLIKELY(commit->keeps_pace))
        taurus_keep_pace(txn);
    if (txn->anchor) {
        TRY(anchor_reserve(txn->anchor, txn->rho, &txn->writer, &txn->head, txn->lv_bytes, txn->lv,
                           failure));
    } else {
        record_set_lv(&txn->head, txn->lv_bytes, txn->shape, txn->lv, NULL);
        TRY(log_reserve(&txn->writer, record_size(&txn->head), failure));
    }
    TRACE_LV(txn->lv, txn->shape.lanes, "log % has LSN %", txn->lane, txn->writer.end);
    txn->lv[txn->lane] = txn->writer.end;
    return STATUS_OK;
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
    if (!ORDERS_WRITE_AFTER_READ)
        return;
    struct lv_entry *entry = txn->pool.table ? lv_table_latch(&txn->pool, slot) : NULL;
    lv_raise((entry ? entry->lvs : slot) + txn->shape.lanes, txn->lane, txn->writer.end);
    if (entry)
        latch_release(&entry->latch);
}

ALWAYS_INLINE void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
    counter_add(&txn->writer.tally->lv_bytes, txn->head.lv_size);
    commit_write(&txn->writer, &txn->head, commit);
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
    log_cancel(&txn->writer, &txn->head);
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
    if (!txn->pool.table) {
        lv_copy(txn->shape, slot, txn->lv);
        return;
    }
    struct lv_entry *entry = lv_table_latch(&txn->pool, slot);
    lv_merge(txn->shape, entry->lvs, txn->lv);
    latch_release(&entry->latch);
}

/* The guard's readLV gets the writeLV too, which changes nothing: they are only folded together. */
static inline void scheme_merge(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
    uint64_t merged[ROW_VECTORS][MAX_LOGS];
    for (uint32_t v = 0; v < ROW_VECTORS; v++) {
        memset(merged[v], 0, txn->shape.lanes * sizeof(uint64_t));
        taurus_fold(txn, from, v + 1, merged[v]);
    }
    struct lv_entry *entry = txn->pool.table ? lv_table_latch(&txn->pool, into) : NULL;
    for (uint32_t v = 0; v < ROW_VECTORS; v++)
        for (uint32_t lane = 0; lane < txn->shape.lanes; lane++)
            lv_raise((entry ? entry->lvs : into) + (size_t)v * txn->shape.lanes, lane,
                     merged[v][lane]);
    if (entry)
        latch_release(&entry->latch);
}

static inline void scheme_settle(struct scheme_txn *txn)
{
    lv_fold(txn->shape, txn->settled, txn->lv);
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket)
{
    lv_copy(txn->shape, ticket, txn->settled);
}
