/*
 * Serial logging: one log, whose LSN counter all workers share. Its order is the serial order. A row
 * has the LSN of its last writer, so a transaction without a record waits only for what it read.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/schemes/sequence_slots.h"

#define SCHEME_SLOTS_UNTIMED

struct scheme_txn {
    struct log_writer writer;
    struct record_head head;
    uint64_t sequence; /* the highest LSN of this transaction and what it read */
    uint64_t settled;
};

static inline uint64_t *scheme_sequence(struct scheme_txn *txn)
{
    return &txn->sequence;
}

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    scheme_take_log(&txn->writer, worker);
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return &txn->writer;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    txn->sequence = 0; /* mutant: serial-forgets */
    log_pace(&txn->writer);
}

static inline enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    commit_head(&txn->head, commit);
    TRY(log_reserve(&txn->writer, record_size(&txn->head), failure));
    txn->sequence = txn->writer.end;
    return STATUS_OK;
}

static inline void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
    commit_write(&txn->writer, &txn->head, commit);
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
    log_cancel(&txn->writer, &txn->head);
}

static inline void scheme_settle(struct scheme_txn *txn)
{
    txn->settled = max_u64(txn->settled, txn->sequence);
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket, bool last_only)
{
    ticket[0] = last_only ? txn->sequence : txn->settled; /* mutant: serial-ticket */
}
