/* The hooks that a concurrency control without timestamps has no use for. */
#pragma once

#define CC_LINK_BYTES 0

static inline void cc_enter(struct txn *txn)
{
}

static inline void cc_leave(struct txn *txn)
{
}

static inline void cc_release_spare(struct txn *txn)
{
}

static inline void cc_begin(struct txn *txn)
{
}

static inline enum status cc_prepare(struct txn *txn)
{
    return STATUS_OK;
}

static inline void cc_take_timestamp(struct txn *txn)
{
}
