/*
 * The variant's logging scheme, with its hot hooks inlined. They are called on the worker's
 * `struct scheme_txn`, in this order. The numbers are the steps in concurrency_control/commit.h.
 *
 *         scheme_attach(txn, worker)   once; returns a status
 *         scheme_begin(txn)            before each run, and so before any lock
 *   1, 2  scheme_observe(txn, slot, overwrite)   for each row and guard read. With `overwrite`, once
 *                                      a row is locked for writing, and for the guard of an insert
 *         scheme_observe_readers(txn, slot)      for the guard of a secondary index's entry that it
 *                                      adds or drops, if replay orders writers after readers. Only
 *                                      the marks matter. Optional: see the end of this file
 *   4     scheme_order(txn, commit, failure)     takes a place in the order, and returns a status.
 *                                      No observe follows
 *   5     scheme_mark_read(txn, slot)  for each guard, and each row that was read without a lock;
 *                                      then a fence, and validation
 *         scheme_cancel(txn)           gives the place up, if that validation fails
 *   6     scheme_stamp(txn, slot)      for each row written, while it is still locked
 *         scheme_mark_read(txn, slot)  for each row that has a read lock, while it still has it
 *         scheme_finish(txn, commit)   writes the record. Others may have depended on it by now
 *   7     scheme_settle(txn)           when the outcome stands. A transaction without writes comes
 *                                      here straight from its last observe. So does one that is
 *                                      aborted or fails, whose ticket must cover all it observed
 *         scheme_ticket(txn, ticket, last_only)   what must be durable to acknowledge all that has
 *                                      settled, which never falls. With `last_only`, the transaction
 *                                      that has just settled, and no earlier one. See ticket_words
 *
 * and at any time
 *
 *         scheme_merge(txn, into, from)   raises a guard's slot to cover another slot
 *         scheme_writer(txn)           the worker's own log, for watermarks; or NULL
 *
 * scheme_finish comes first in step 6 if the record needs bytes that only the rows have. So neither it
 * nor the other two may rely on their order. A scheme that holds a latch from scheme_order until
 * scheme_finish defines SCHEME_FINISHES_FIRST as true, and then it always comes first.
 *
 * A slot is bytes that each row and guard sets aside for the scheme, zero at first. Other threads
 * may observe or mark it meanwhile, so use atomics. What an observe sees of a concurrent stamp is
 * either discarded or only waited for.
 */
#pragma once

#include "logging/hook_support.h"

/* Hooks take what the list above says, whether or not a scheme needs it. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include SCHEME_HEADER
#pragma GCC diagnostic pop

#ifndef SCHEME_FINISHES_FIRST
#define SCHEME_FINISHES_FIRST false
#endif

/* A scheme that can tell a slot's readers from its writers defines this macro, and the hook. */
#ifndef SCHEME_OBSERVES_READERS
static inline void scheme_observe_readers(struct scheme_txn *txn, uint64_t *slot)
{
    scheme_observe(txn, slot, true);
}
#endif
