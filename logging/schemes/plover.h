/*
 * Plover: each partition belongs to one log, and a transaction writes a record to every log whose
 * rows it changed. Its GSN is above those of these logs and of all that it read. A log's marker is
 * its GSN, which later records exceed, and a transaction is durable when every marker has its GSN.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/log_clock.h"
#include "logging/schemes/sequence_slots.h"
#include "platform/checksum.h"

#define SCHEME_FINISHES_FIRST true /* it holds its logs' latches until then */

struct plover {
    struct option_value by_row;
};

struct scheme_txn {
    uint32_t log_count;
    uint32_t last_log;
    bool by_row;
    uint64_t sequence; /* the highest GSN of this transaction and what it read */
    uint64_t settled;
    uint64_t latched; /* a bit for each log */
    struct log_writer writers[MAX_LOGS];
    struct record_head heads[MAX_LOGS];
};

#define FOR_EACH_LATCHED(i, txn)                                                                   \
    for (uint64_t left_ = (txn)->latched, (i); left_ && ((i) = __builtin_ctzll(left_), true);      \
         left_ &= left_ - 1)

static inline uint64_t *scheme_sequence(struct scheme_txn *txn)
{
    return &txn->sequence;
}

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    const struct plover *plover = worker->scheme;
    txn->log_count = worker->logs->count;
    txn->by_row = plover->by_row.count;
    /* The latch lets one writer at a time use a log, so all share its first word. */
    for (uint32_t i = 0; i < txn->log_count; i++)
        log_writer_init(&txn->writers[i], &worker->logs->logs[i], 0, worker->tally);
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return NULL;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    txn->sequence = 0;
    log_pace(&txn->writers[txn->last_log]);
}

static inline uint32_t plover_log_of(const struct scheme_txn *txn, const struct log_write *write)
{
    uint64_t partition = txn->by_row ? checksum(write->key, write->key_size, 0) : write->partition;
    return (uint32_t)partition % txn->log_count;
}

static inline void plover_unlatch(struct scheme_txn *txn)
{
    FOR_EACH_LATCHED (i, txn)
        latch_release(&txn->writers[i].log->clock_latch);
}

/* Finds the logs written, and the size of each one's record. */
static inline enum status plover_split(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    txn->latched = 0;
    for (uint32_t w = 0; w < commit->write_count; w++) {
        uint32_t i = txn->last_log = plover_log_of(txn, &commit->writes[w]);
        if (!(txn->latched >> i & 1))
            txn->heads[i] = (struct record_head){.flags = RECORD_DATA | (w ? RECORD_CONTINUES : 0),
                                                 .sequence = MAX_SEQUENCE};
        txn->latched |= UINT64_C(1) << i;
        txn->heads[i].body_size += write_size(&commit->writes[w]);
    }
    FOR_EACH_LATCHED (i, txn)
        if (UNLIKELY(record_size(&txn->heads[i]) > log_largest_record(txn->writers[i].log)))
            TRY(log_prepare_outsized(&txn->writers[i], record_size(&txn->heads[i]), failure));
    return STATUS_OK;
}

NEVER_INLINE enum status plover_give_up(struct scheme_txn *txn, enum status status)
{
    FOR_EACH_LATCHED (i, txn)
        log_forget_outsized(&txn->writers[i]);
    return status;
}

static inline enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    enum status status = plover_split(txn, commit, failure);
    if (UNLIKELY(status != STATUS_OK))
        return plover_give_up(txn, status);
    uint64_t seen = txn->sequence;
    FOR_EACH_LATCHED (i, txn)
        txn->sequence = max_u64(txn->sequence, log_clock_take(txn->writers[i].log, seen));
    FOR_EACH_LATCHED (i, txn) {
        txn->heads[i].sequence = txn->sequence;
        status = log_reserve(&txn->writers[i], record_size(&txn->heads[i]), failure);
        if (UNLIKELY(status != STATUS_OK)) {
            plover_unlatch(txn);
            return plover_give_up(txn, status);
        }
        /* Pairs with log_clock_tick: a marker that has this GSN waits for this record. */
        atomic_store_explicit(&txn->writers[i].log->clock, txn->sequence, memory_order_release);
    }
    return STATUS_OK;
}

static inline void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
    uint8_t *to[MAX_LOGS];
    FOR_EACH_LATCHED (i, txn)
        to[i] = record_put_head(log_space(&txn->writers[i]), &txn->heads[i]);
    for (uint32_t w = 0; w < commit->write_count; w++) {
        uint32_t i = plover_log_of(txn, &commit->writes[w]);
        to[i] = write_put(to[i], &commit->writes[w]);
    }
    FOR_EACH_LATCHED (i, txn) {
        counter_add(&txn->writers[i].tally->records, 1);
        log_publish(&txn->writers[i]);
    }
    plover_unlatch(txn);
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
    FOR_EACH_LATCHED (i, txn)
        log_cancel(&txn->writers[i], &txn->heads[i]);
    plover_unlatch(txn);
}

static inline void scheme_settle(struct scheme_txn *txn)
{
    txn->settled = max_u64(txn->settled, txn->sequence);
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket, bool last_only)
{
    ticket[0] = last_only ? txn->sequence : txn->settled;
}
