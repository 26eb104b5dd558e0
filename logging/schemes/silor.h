/*
 * Silo-R: each worker logs whole rows to its own log, under a TID that is above every TID that it
 * read or overwrote. Time is cut into epochs. A log's marker says that it holds all its records of
 * the epochs up to that one, and a transaction is durable when every log's marker has its epoch.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/schemes/sequence_slots.h"

/* A TID is an epoch, then so many bits that count within it. Part of the on-disk format. */
#define TID_COUNT_BITS 24

struct silor {
    /* All of this changes once an epoch. */
    _Atomic uint64_t epoch;
    _Atomic uint64_t wanted; /* the highest epoch that has a transaction */
    _Atomic uint64_t epoch_start_ns;
    struct option_value epoch_ms;
};

struct scheme_txn {
    struct silor *silor;
    struct log_writer writer;
    struct record_head head;
    uint64_t sequence; /* the highest TID of this transaction and what it read */
    uint64_t settled;  /* the highest of those before it, which its own TID exceeds too */
};

static inline uint64_t *scheme_sequence(struct scheme_txn *txn)
{
    return &txn->sequence;
}

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    txn->silor = worker->scheme;
    scheme_take_log(&txn->writer, worker);
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return &txn->writer;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
    txn->sequence = 0; /* mutant: silor-forgets */
    log_pace(&txn->writer);
}

static inline uint64_t silor_epoch(const struct silor *silor)
{
    return atomic_load_explicit(&silor->epoch, memory_order_seq_cst);
}

static inline enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    commit_head(&txn->head, commit);
    uint64_t highest = max_u64(txn->sequence, txn->settled);
    for (;;) {
        uint64_t epoch = silor_epoch(txn->silor);
        PAUSE("silor.read_epoch");
        txn->head.sequence = max_u64(highest, epoch << TID_COUNT_BITS) + 1;
        TRY(log_reserve(&txn->writer, record_size(&txn->head), failure));
        /*
         * A manager reads the epoch and then next_lsn. If the epoch still stands now that the space
         * is reserved, then any marker that covers it waits for this record.
         */
        if (LIKELY(silor_epoch(txn->silor) == epoch)) /* mutant: silor-in-flight */
            break;
        log_cancel(&txn->writer, &txn->head);
    }
    txn->sequence = txn->head.sequence;
    atomic_raise(&txn->silor->wanted, txn->sequence >> TID_COUNT_BITS);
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
    ticket[0] = (last_only ? txn->sequence : txn->settled) >> TID_COUNT_BITS;
}
