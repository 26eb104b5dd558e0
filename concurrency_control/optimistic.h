/* What the concurrency controls that lock only at commit have in common. */
#pragma once

#include "concurrency_control/txn.h"
#include "concurrency_control/unlocked.h"

#define CC_READS_IN_PLACE false
#define CC_READER_BITS 0

/*
 * A row whose word is not the one seen means a conflict. Nobody waits, and so the order of locking
 * does not matter.
 */
static inline enum status optimistic_lock_rows(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_WRITTEN | ACCESS_LOCKED)) != ACCESS_WRITTEN)
            continue;
        if (!row_try_lock(access->row, access->seen))
            return STATUS_CONFLICT;
        access->flags |= ACCESS_LOCKED;
    }
    PAUSE("commit.locked");
    /* Pairs with word_after_reading, and with a reader's fence in step 5. */
    atomic_thread_fence(memory_order_seq_cst); /* mutant: fence-after-locking */
    return STATUS_OK;
}

static inline enum status cc_intend_write(struct txn *txn, struct access *access)
{
    return STATUS_OK;
}

static inline bool cc_must_validate(const struct txn *txn)
{
    return true;
}

static inline enum status cc_validate(const struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        /* mutant: validate-reads */
        if (!access->table
                ? !txn_guard_stands(access)
                : !(access->flags & ACCESS_LOCKED) && row_word(access->row) != access->seen)
            return STATUS_CONFLICT;
    }
    return STATUS_OK;
}

static inline void cc_release(struct txn *txn, struct access *access)
{
    txn_drop_write_lock(txn, access);
}
