/*
 * The slot hooks of a scheme whose slot is one word: the sequence of the row's last writer.
 * They raise and stamp the transaction's own sequence, which the scheme gives by scheme_sequence.
 */
#pragma once

#include "logging/hook_support.h"
#include "logging/replay_tag.h"

#define SEQUENCE_SLOT_BYTES 8

/* The description's `open`, for a scheme that has nothing else to set up. */
static inline uint32_t sequence_slots_open(void *scheme, const struct scheme_setup *setup)
{
    return SEQUENCE_SLOT_BYTES;
}

static inline uint64_t *scheme_sequence(struct scheme_txn *txn);

static inline void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
    uint64_t *sequence = scheme_sequence(txn);
    /* mutant: observe-sequence */
    *sequence = max_untagged(*sequence, __atomic_load_n(slot, __ATOMIC_RELAXED));
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
    __atomic_store_n(slot, *scheme_sequence(txn), __ATOMIC_RELAXED);
}

static inline void scheme_merge(struct scheme_txn *txn, uint64_t *into, uint64_t *from)
{
    atomic_raise((_Atomic uint64_t *)into,
                 max_untagged(0, __atomic_load_n(from, __ATOMIC_RELAXED)));
}
