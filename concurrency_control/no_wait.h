/* Two-phase locking, NO_WAIT: a lock that is not free at once is a conflict. */
#pragma once

#include "concurrency_control/locking.h"
#include "concurrency_control/single_version.h"
#include "concurrency_control/stateless.h"

/* A row's word counts its readers. */
#define CC_READER_BITS (-ROW_COUNT_ONE)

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

static inline void cc_publish(struct txn *txn, struct access *access)
{
    single_version_publish(txn, access, 0);
}

ALWAYS_INLINE void cc_release(struct txn *txn, struct access *access)
{
    if (access->flags & ACCESS_SHARED) {
        test_assert(row_word(access->row) & CC_READER_BITS);
        atomic_fetch_sub_explicit(&access->row->word, ROW_COUNT_ONE, memory_order_release);
    } else {
        txn_drop_write_lock(txn, access);
    }
}
