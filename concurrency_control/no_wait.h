/*
 * Two-phase locking, NO_WAIT: a lock that is not free at once is a conflict. A row's word counts
 * its readers. Locks are released once the record is in the ring, long before it is durable.
 */
#pragma once

#include "concurrency_control/single_version.h"

#define CC_LOCKS_READS true

ALWAYS_INLINE enum status no_wait_lock(struct txn *txn, struct access *access, uint64_t expected)
{
    /* Pairs with the releases of the row's locks. */
    if (UNLIKELY(!atomic_compare_exchange_strong_explicit(
            &access->row->word, &expected, ROW_PRESENT | ROW_LOCKED, memory_order_acquire,
            memory_order_relaxed)))
        return STATUS_CONFLICT;
    access->seen = ROW_PRESENT;
    access->flags = ACCESS_EXISTS | ACCESS_LOCKED;
    txn_observe(txn, access->slot, true);
    return STATUS_OK;
}

/* Placeholders and deleted rows are locked, so a row that can be locked is present. */
ALWAYS_INLINE enum status cc_open(struct txn *txn, struct access *access, bool write)
{
    if (write)
        return no_wait_lock(txn, access, ROW_PRESENT);
    uint64_t word = ROW_PRESENT;
    while (!atomic_compare_exchange_weak_explicit(&access->row->word, &word, word + ROW_COUNT_ONE,
                                                  memory_order_acquire, memory_order_relaxed))
        if (word & ROW_LOCKED)
            return STATUS_CONFLICT;
    access->flags = ACCESS_EXISTS | ACCESS_SHARED;
    txn_observe(txn, access->slot, false);
    return STATUS_OK;
}

static inline enum status cc_intend_write(struct txn *txn, struct access *access)
{
    if (access->flags & ACCESS_LOCKED)
        return STATUS_OK;
    return no_wait_lock(txn, access, ROW_PRESENT + ROW_COUNT_ONE);
}

static inline enum status cc_copy(struct txn *txn, struct access *access, uint32_t from,
                                  uint32_t to, uint8_t *row)
{
    memcpy(row + from, row_payload(access->table, access->row) + from, to - from);
    return STATUS_OK;
}

static inline uint64_t cc_supersede(struct txn *txn, struct access *access)
{
    return 0;
}
