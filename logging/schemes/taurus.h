/*
 * Taurus: each worker writes its own log, and an LSN vector says what a transaction depends on.
 *
 * A row's LVs are its writeLV, of its last writer, and then its readLV, of its readers since; a
 * guard's are delLV and scanLV. The second is kept only where replay needs write-after-read order.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/schemes/anchor.h"
#include "logging/schemes/lv_table.h"
#include "logging/schemes/lv_words.h"

#define ROW_VECTORS (ORDERS_WRITE_AFTER_READ ? 2U : 1U)

static_assert(COARSE_WORDS <= MORE_TICKET_WORDS, "a ticket has room for the needs after its LV");

/* What a slot holds. The last two are the paper's. */
enum row_lvs {
    LVS_AS_WORDS, /* the row's writer, its needs and its readers: lv_words.h */
    LVS_IN_ROWS,  /* the LVs themselves */
    LVS_IN_TABLE, /* the handle of an entry that has them: lv_table.h */
};

struct taurus {
    struct option_value rho_option, delta_option;
    uint64_t rho, delta; /* in bytes, from the opening on. With rho 0 there are no anchors */
    enum row_lvs layout;
    struct batches batches;
    struct lv_table table;
    struct anchor anchors[MAX_LOGS];
    struct {
        alignas(CACHE_LINE) uint64_t plv[MAX_LOGS];
    } seen[MAX_LOGS]; /* by each manager, when it last raised the table's whole floor */
};

struct scheme_txn {
    struct lv_shape shape;
    uint32_t lane;
    enum row_lvs layout;
    uint64_t rho;
    struct anchor *anchor; /* NULL with rho off */
    bool owes_floor;       /* the table's, which it folds once however many rows stand for it */
    struct log_writer writer;
    struct record_head head;
    struct lv_pool pool;
    struct words_txn words;
    struct sparse_lv lv; /* without words, all lanes count as raised */
    uint64_t settled[MAX_LOGS];
    uint8_t lv_bytes[MAX_LV_BYTES];
    uint64_t named_codes[MAX_PREDECESSORS];
};

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    struct taurus *taurus = worker->scheme;
    scheme_take_log(&txn->writer, worker);
    txn->shape = worker->logs->shape;
    txn->lane = txn->writer.log->index;
    txn->layout = taurus->layout;
    txn->rho = taurus->rho;
    txn->anchor = taurus->rho ? &taurus->anchors[txn->lane] : NULL;
    txn->lv.raised = lv_all_lanes(txn->shape);
    txn->words.batches = &taurus->batches;
    bool ready = txn->layout == LVS_AS_WORDS
                     ? taurus->batches.ends != NULL
                     : txn->layout == LVS_IN_ROWS || lv_pool_init(&txn->pool, &taurus->table);
    return ready ? STATUS_OK : STATUS_NO_MEMORY;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return &txn->writer;
}

static inline struct words_slot *words_in(uint64_t *slot)
{
    return (struct words_slot *)slot;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    if (txn->layout == LVS_AS_WORDS) {
        lv_words_begin(&txn->words, &txn->lv);
    } else if (txn->shape.lanes <= LV_SIMD_LANES) {
        memset(txn->lv.lanes, 0, LV_SIMD_LANES * sizeof *txn->lv.lanes);
    } else {
        memset(txn->lv.lanes, 0, txn->shape.lanes * sizeof *txn->lv.lanes);
    }
    log_pace(&txn->writer);
}

/* Folds the first `vectors` of a slot's or an entry's LVs. */
ALWAYS_INLINE void taurus_fold(const struct scheme_txn *txn, const uint64_t *lvs, uint32_t vectors,
                               uint64_t *into)
{
    lv_fold(txn->shape, into, lvs);
    if (vectors > 1)
        lv_fold(txn->shape, into, lvs + txn->shape.lanes);
}

ALWAYS_INLINE void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
    uint32_t vectors = overwrite ? ROW_VECTORS : 1; /* mutant: read-after-write */
    if (txn->layout == LVS_AS_WORDS) {
        lv_words_fold_writer(&txn->words, words_in(slot), &txn->lv);
        if (vectors > 1)
            lv_words_fold_readers(&txn->words, words_in(slot), &txn->lv);
        return;
    }
    const uint64_t *lvs = txn->layout == LVS_IN_ROWS ? slot : lv_table_find(slot);
    if (lvs)
        taurus_fold(txn, lvs, vectors, txn->lv.lanes);
    else /* mutant: evicted-floor */
        txn->owes_floor = true;
}

#define SCHEME_OBSERVES_READERS

static inline void scheme_observe_readers(struct scheme_txn *txn, uint64_t *slot)
{
    if (txn->layout == LVS_AS_WORDS) {
        lv_words_fold_readers(&txn->words, words_in(slot), &txn->lv);
        return;
    }
    const uint64_t *lvs = txn->layout == LVS_IN_ROWS ? slot : lv_table_find(slot);
    if (lvs)
        lv_fold(txn->shape, txn->lv.lanes, lvs + txn->shape.lanes);
    else
        txn->owes_floor = true;
}

/* Depending on what is durable already delays nothing but this record's replay. */
static inline void taurus_keep_pace(struct scheme_txn *txn)
{
    struct log_set *logs = txn->writer.log->set;
    lv_fold(txn->shape, txn->lv.lanes, logs->plv);
    txn->lv.raised = lv_all_lanes(txn->shape);
    if (logs->options.flush_ns > LONGEST_PACE_LAG_NS)
        log_set_notify(logs, lv_all_lanes(txn->shape), true);
}

/* Encodes the LV and the predecessors, against the anchor if it can, and reserves the record. */
ALWAYS_INLINE enum status taurus_reserve(struct scheme_txn *txn, const struct commit *commit,
                                         struct failure *failure)
{
    struct anchor *anchor = txn->anchor;
    if (LIKELY(anchor))
        TRY(anchor_keep_up(anchor, txn->rho, &txn->writer, failure));
    for (uint64_t version = 0;; log_cancel(&txn->writer, &txn->head)) {
        const uint64_t *base = LIKELY(anchor) ? anchor_read(anchor, &version) : NULL;
        struct record_head head;
        commit_head(&head, commit);
        record_set_lanes(&head, txn->lv_bytes, txn->shape, txn->lv.lanes, base, txn->lv.raised);
        head.body_size +=
            record_code_predecessors(&head, txn->named_codes, txn->shape, &txn->words.named, base);
        txn->head = head;
        PAUSE("anchor.encoded");
        TRY(log_reserve(&txn->writer, record_size(&head), failure));
        if (!base || LIKELY(anchor_is_unchanged(anchor, version)))
            return STATUS_OK;
    }
}

/* The record holds the LV as it is now. From then on, the record's own LSN counts too. */
ALWAYS_INLINE enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    bool as_words = txn->layout == LVS_AS_WORDS;
    if (UNLIKELY(commit->keeps_pace)) /* mutant: data-record-lv */
        taurus_keep_pace(txn);
    if (as_words) {
        lv_words_seal(&txn->words, &txn->lv);
    } else if (txn->owes_floor) {
        lv_fold(txn->shape, txn->lv.lanes, txn->pool.table->floor);
        txn->owes_floor = false;
    }
    TRY(taurus_reserve(txn, commit, failure));
    uint32_t lane = txn->lane;
    uint64_t lsn = txn->writer.end;
    TRACE_LV(txn->lv.lanes, txn->shape.lanes, "log % has LSN %", lane, lsn);
    txn->settled[lane] = lsn;
    if (as_words)
        lv_words_take_place(&txn->words, lane, lsn);
    else
        txn->lv.lanes[lane] = lsn; /* mutant: own-lane */
    return STATUS_OK;
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
    if (!ORDERS_WRITE_AFTER_READ)
        return;
    if (txn->layout == LVS_AS_WORDS) {
        lv_words_add_readers(txn->words.batches, txn->lane, words_in(slot), txn->words.word);
        return;
    }
    struct lv_entry *entry = txn->layout == LVS_IN_TABLE ? lv_table_latch(&txn->pool, slot) : NULL;
    lv_raise((entry ? entry->lvs : slot) + txn->shape.lanes, txn->lane, txn->writer.end);
    if (entry)
        latch_release(&entry->latch);
}

ALWAYS_INLINE void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
    uint8_t *named = record_put_head(log_space(&txn->writer), &txn->head);
    uint8_t *body = record_put_predecessors(named, &txn->head, txn->named_codes);
    counter_add(&txn->writer.tally->lv_bytes, txn->head.lv_size + (uint64_t)(body - named));
    commit_write_body(&txn->writer, &txn->head, commit, body);
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
    log_cancel(&txn->writer, &txn->head);
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
    if (txn->layout == LVS_AS_WORDS) {
        lv_words_stamp(&txn->words, words_in(slot));
        if (ORDERS_WRITE_AFTER_READ) /* this record comes after those readers */
            __atomic_store_n(&words_in(slot)->readers, 0, __ATOMIC_RELAXED);
    } else if (txn->layout == LVS_IN_ROWS) {
        lv_copy(txn->shape, slot, txn->lv.lanes);
    } else {
        struct lv_entry *entry = lv_table_latch(&txn->pool, slot);
        lv_merge(txn->shape, entry->lvs, txn->lv.lanes);
        latch_release(&entry->latch);
    }
}

static inline void taurus_merge_vectors(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
    const uint64_t *lvs = txn->layout == LVS_IN_ROWS ? from : lv_table_find(from);
    uint64_t merged[ROW_VECTORS][MAX_LOGS];
    for (uint32_t v = 0; v < ROW_VECTORS; v++) {
        memset(merged[v], 0, txn->shape.lanes * sizeof(uint64_t));
        lv_fold(txn->shape, merged[v],
                lvs ? lvs + (size_t)v * txn->shape.lanes : txn->pool.table->floor);
    }
    struct lv_entry *entry = txn->layout == LVS_IN_TABLE ? lv_table_latch(&txn->pool, into) : NULL;
    for (uint32_t v = 0; v < ROW_VECTORS; v++) {
        uint64_t *lv = (entry ? entry->lvs : into) + (size_t)v * txn->shape.lanes;
        FOR_EACH_LANE (lane, lv_above(txn->shape, merged[v], lv))
            lv_raise(lv, lane, merged[v][lane]);
    }
    if (entry)
        latch_release(&entry->latch);
}

static inline void scheme_merge(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
    if (txn->layout != LVS_AS_WORDS) {
        taurus_merge_vectors(txn, into, from);
        return;
    }
    lv_words_add_deleters(txn->words.batches, words_in(into), words_in(from));
    if (ORDERS_WRITE_AFTER_READ)
        lv_words_add_readers(txn->words.batches, txn->lane, words_in(into),
                             word_load(&words_in(from)->readers));
}

static inline void scheme_settle(struct scheme_txn *txn)
{
    if (txn->lv.raised)
        lv_fold_lanes(txn->shape, txn->settled, txn->lv.lanes, txn->lv.raised);
    if (txn->layout == LVS_AS_WORDS)
        lv_words_settle(&txn->words); /* mutant: ticket-needs */
}

/* A ticket is an LV. With words, the needs follow it. */
static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket, bool last_only)
{
    lv_copy(txn->shape, ticket, last_only ? txn->lv.lanes : txn->settled);
    if (txn->layout == LVS_AS_WORDS)
        lv_words_ticket(&txn->words, ticket, txn->shape.lanes, last_only);
}
