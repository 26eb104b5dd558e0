/*
 * The slot hooks of a scheme whose slot is one word: the sequence of the row's last writer.
 * Include it after struct scheme_txn, whose `sequence` they raise and stamp.
 */
#pragma once

#define SEQUENCE_SLOT_BYTES 8

static inline void scheme_observe(struct scheme_txn *txn, uint64_t *slot, bool overwrite)
{
    txn->sequence = max_u64(txn->sequence, __atomic_load_n(slot, __ATOMIC_RELAXED));
}

static inline void scheme_mark_read(struct scheme_txn *txn, uint64_t *slot)
{
}

static inline void scheme_stamp(struct scheme_txn *txn, uint64_t *slot)
{
    __atomic_store_n(slot, txn->sequence, __ATOMIC_RELAXED);
}

static inline void scheme_inherit(struct scheme_txn *txn, uint64_t *heir, uint64_t *from)
{
    atomic_raise((_Atomic uint64_t *)heir, __atomic_load_n(from, __ATOMIC_RELAXED));
}
