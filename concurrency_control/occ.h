/*
 * Optimistic concurrency control, after Silo. A row's word counts its versions. Reads copy and
 * write nothing; the commit locks what it writes, and checks that what it read is unchanged.
 */
#pragma once

#include "concurrency_control/optimistic.h"
#include "concurrency_control/single_version.h"
#include "concurrency_control/stateless.h"

/* A transaction stands only if all that it read is still the newest at its commit. */
#define CC_COMMITS_IN_SERIAL_ORDER true
#define CC_KEEPS_REAL_TIME_ORDER true

/* If the slot changes while it is observed, so does the word, and validation fails. */
ALWAYS_INLINE enum status cc_open(struct txn *txn, struct access *access, bool write)
{
    access->seen = word_before_reading(access->row);
    if (UNLIKELY(access->seen & ROW_LOCKED))
        return STATUS_CONFLICT;
    access->flags = ACCESS_EXISTS;
    txn_observe(txn, access->slot, false);
    return STATUS_OK;
}

static inline enum status cc_copy(struct txn *txn, struct access *access, uint32_t from,
                                  uint32_t to, uint8_t *row)
{
    copy_racy(row + from, row_payload(access->table, access->row) + from, to - from);
    return word_after_reading(access->row) == access->seen ? STATUS_OK : STATUS_CONFLICT;
}

/* A blind write replaces whichever version is there when it commits. */
static inline enum status occ_renew_blind(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_BLIND | ACCESS_LOCKED)) != ACCESS_BLIND)
            continue;
        access->seen = word_before_reading(access->row);
        if (access->seen & ROW_LOCKED)
            return STATUS_CONFLICT;
    }
    return STATUS_OK;
}

static inline enum status cc_lock(struct txn *txn)
{
    if (txn->blind_count)
        TRY(occ_renew_blind(txn));
    TRY(optimistic_lock_rows(txn));
    if (!ORDERS_WRITE_AFTER_READ && !txn->blind_count)
        return STATUS_OK;
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_LOCKED | ACCESS_FRESH)) != ACCESS_LOCKED)
            continue;
        if (access->flags & ACCESS_BLIND)         /* it may have another writer by now */
            txn_observe(txn, access->slot, true); /* mutant: occ-blind-writer */
        else
            txn_observe_readers(txn, access->slot); /* mutant: occ-readers */
    }
    return STATUS_OK;
}

static inline void cc_publish(struct txn *txn, struct access *access)
{
    single_version_publish(txn, access, (access->seen & -ROW_COUNT_ONE) + ROW_COUNT_ONE);
}

static inline enum status cc_confirm(const struct txn *txn)
{
    return cc_validate(txn);
}
