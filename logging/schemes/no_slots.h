/* The slot hooks of a scheme that keeps nothing in rows. */
#pragma once

#include "logging/hook_support.h"

#define SCHEME_SLOTS_UNTIMED

static inline void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
}

static inline void scheme_merge(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
}
