/*
 * Taurus: each worker writes its own log, and an LSN vector says what a transaction depends on.
 *
 * A row's LVs are its writeLV, of its last writer, and then its readLV, of its readers since; a
 * guard's are delLV and scanLV. The second is kept only where replay needs write-after-read order.
 * They are in the slot, or with delta in the LV table.
 */
#pragma once

#include "logging/anchor.h"
#include "logging/lv_table.h"
#include "platform/number.h"

#define ROW_VECTORS (ORDERS_WRITE_AFTER_READ ? 2U : 1U)

#define DEFAULT_RHO (LOGS_COMMANDS ? 16 * KIB : 512 * KIB)
#define MOST_LOGS_WITHOUT_DELTA 8 /* up to here, LVs in the rows are faster and still small */

/*
 * With more logs, they share these. Delta's total sets the size of the LV table, and rho must stay
 * under delta, or the floor passes the anchor and every record has to spell out every lane.
 */
#define SHARED_RHO (LOGS_COMMANDS ? 64 * KIB : 2 * MIB)
#define SHARED_DELTA (LOGS_COMMANDS ? 256 * KIB : 4 * MIB)

/* Replay can run ahead by as much as PLV lagged, so flushes that are rarer than this are hastened. */
#define LONGEST_PACE_LAG_NS (5 * NS_PER_MS)

enum { OPTION_RHO, OPTION_DELTA };

struct compression {
    enum { COMPRESSION_AUTO, COMPRESSION_OFF, COMPRESSION_ON } state;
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
    txn->anchor = taurus->rho.state == COMPRESSION_ON ? &taurus->anchors[txn->lane] : NULL;
    if (taurus->delta.state == COMPRESSION_ON && !lv_pool_init(&txn->pool, &taurus->table))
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

/* The heir's readLV gets the writeLV too, which changes nothing: they are only folded together. */
static inline void scheme_inherit(struct scheme_txn *txn, uint64_t *heir, uint64_t *from)
{
    uint64_t legacy[ROW_VECTORS][MAX_LOGS];
    for (uint32_t v = 0; v < ROW_VECTORS; v++) {
        memset(legacy[v], 0, txn->shape.lanes * sizeof(uint64_t));
        taurus_fold(txn, from, v + 1, legacy[v]);
    }
    struct lv_entry *entry = txn->pool.table ? lv_table_latch(&txn->pool, heir) : NULL;
    for (uint32_t v = 0; v < ROW_VECTORS; v++)
        for (uint32_t lane = 0; lane < txn->shape.lanes; lane++)
            lv_raise((entry ? entry->lvs : heir) + (size_t)v * txn->shape.lanes, lane,
                     legacy[v][lane]);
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

/*
 * Each manager keeps its own lane of the floor delta behind PLV. And each time its log has gone on by
 * delta, it raises all lanes to where PLV was before. Or a log that only trickles would hold up the
 * eviction of everything that depends on its tail.
 */
static inline uint64_t taurus_tick(void *scheme, struct log *log, bool *again)
{
    struct taurus *taurus = scheme;
    if (taurus->delta.state != COMPRESSION_ON)
        return 0;
    uint32_t lane = log->index;
    uint64_t plv = lv_lane(log->set->plv, lane), *seen = taurus->seen[lane].plv;
    lv_raise(taurus->table.floor, lane, plv - min_u64(plv, taurus->delta.bytes));
    if (plv - seen[lane] >= taurus->delta.bytes) {
        lv_table_raise_floor(&taurus->table, seen);
        lv_copy(log->set->shape, seen, log->set->plv);
    }
    return 0;
}

/* Recovery will not read the anchors before this point, so each log must get a new one. */
static inline void taurus_at_checkpoint(void *scheme)
{
    for (uint32_t i = 0; i < MAX_LOGS; i++)
        counter_set(&((struct taurus *)scheme)->anchors[i].due_lsn, 0);
}

static inline enum status taurus_set_compression(void *scheme, uint32_t option, const char *value,
                                                 struct failure *failure)
{
    struct taurus *taurus = scheme;
    struct compression chosen = {COMPRESSION_ON, 0};
    if (!strcmp(value, "off"))
        chosen.state = COMPRESSION_OFF;
    else if (!strcmp(value, "auto"))
        chosen.state = COMPRESSION_AUTO;
    else if (!parse_bytes(value, &chosen.bytes) || chosen.bytes > UINT64_C(1) << 60)
        return FAIL(failure, STATUS_INVALID, "%s takes a number of bytes, off or auto, not '%s'",
                    option == OPTION_RHO ? "rho" : "delta", value);
    if (option == OPTION_RHO && chosen.state == COMPRESSION_ON && !chosen.bytes)
        chosen.state = COMPRESSION_OFF;
    *(option == OPTION_RHO ? &taurus->rho : &taurus->delta) = chosen;
    return STATUS_OK;
}

static inline uint32_t taurus_open_scheme(void *scheme, struct log_set *logs)
{
    struct taurus *taurus = scheme;
    bool many = logs->count > MOST_LOGS_WITHOUT_DELTA;
    if (taurus->rho.state == COMPRESSION_AUTO)
        taurus->rho =
            (struct compression){COMPRESSION_ON, many ? SHARED_RHO / logs->count : DEFAULT_RHO};
    if (taurus->delta.state == COMPRESSION_AUTO && many)
        taurus->delta = (struct compression){COMPRESSION_ON, SHARED_DELTA / logs->count};
    taurus->table.shape = logs->shape;
    taurus->table.vectors = ROW_VECTORS;
    taurus->table.plv = logs->plv;
    taurus->table.budget = logs->options.budget;
    return (taurus->delta.state == COMPRESSION_ON ? 1 : ROW_VECTORS * logs->count) *
           (uint32_t)sizeof(uint64_t);
}

static inline void taurus_close_scheme(void *scheme)
{
    lv_table_destroy(&((struct taurus *)scheme)->table);
}

static inline uint64_t taurus_count(void *scheme, uint32_t index, uint64_t rows)
{
    struct taurus *taurus = scheme;
    return taurus->delta.state == COMPRESSION_ON ? counter_get(&taurus->table.entries) : rows;
}

static const struct scheme_description scheme_description = {
    .layout = LOGS_MANY,
    .size = sizeof(struct taurus),
    .options = {[OPTION_RHO] = "rho", [OPTION_DELTA] = "delta"},
    .counters = {"lv_entries"},
    .set = taurus_set_compression,
    .open = taurus_open_scheme,
    .close = taurus_close_scheme,
    .tick = taurus_tick,
    .at_checkpoint = taurus_at_checkpoint,
    .count = taurus_count,
    .pending = pending_by_lsn,
};
