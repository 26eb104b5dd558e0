/*
 * The hooks that two-phase locking has in common. A row is locked from its first touch until the
 * record has its place in the log, which is long before it is durable. Only guards are validated.
 */
#pragma once

#include "concurrency_control/txn.h"

#define CC_READS_IN_PLACE true

static inline enum status cc_copy(struct txn *txn, struct access *access, uint32_t from,
                                  uint32_t to, uint8_t *row)
{
    memcpy(row + from, row_payload(access->table, access->row) + from, to - from);
    return STATUS_OK;
}

static inline bool cc_must_validate(const struct txn *txn)
{
    return txn->guard_count;
}

static inline enum status cc_validate(const struct txn *txn)
{
    if (cc_must_validate(txn))
        FOR_EACH_ACCESS (access, txn)
            if (!access->table && !txn_guard_stands(access))
                return STATUS_CONFLICT;
    return STATUS_OK;
}
