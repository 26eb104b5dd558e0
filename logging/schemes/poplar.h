/*
 * Poplar: each worker logs whole rows to its own log, under an SSN that is above those of the log and
 * of all rows that it read or overwrote. A blind transaction depends on no other, so it is durable
 * with its own log. Any other is durable when every log's marker has its SSN.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/log_clock.h"
#include "logging/schemes/sequence_slots.h"

#define POPLAR_BLIND RECORD_SCHEME_FLAG

struct scheme_txn {
    struct log_writer writer;
    struct record_head head;
    uint64_t sequence; /* the highest SSN of this transaction and what it touched */
    bool is_blind;
    struct clock_tickets tickets;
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
    txn->sequence = 0;
    txn->is_blind = false;
    log_pace(&txn->writer);
}

ALWAYS_INLINE enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    commit_head(&txn->head, commit);
    txn->is_blind = commit->is_blind;
    txn->head.flags |= txn->is_blind ? POPLAR_BLIND : 0;
    txn->head.sequence = txn->sequence = log_clock_take(txn->writer.log, txn->sequence);
    return log_clock_reserve(&txn->writer, &txn->head, failure);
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
    /* mutant: blind-ticket */
    clock_tickets_settle(&txn->tickets, txn->writer.log, txn->sequence,
                         txn->is_blind ? 0 : txn->sequence);
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket, bool last_only)
{
    clock_tickets_give(&txn->tickets, ticket, last_only);
}
