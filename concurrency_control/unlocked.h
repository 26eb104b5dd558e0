/* Reading a row without locking it: its word, then its bytes, and then its word again. */
#pragma once

#include "platform/wait.h"
#include "storage/row.h"

/* A commit holds its locks briefly, unless it is descheduled; then backing off is better. */
#define COMMIT_WAIT_SPINS 256

/* The row's word, after a short wait if it is being committed. It may still be locked. */
static inline uint64_t word_before_reading(const struct row *row)
{
    uint64_t word = row_word(row);
    for (int i = 0;
         UNLIKELY(word & ROW_LOCKED) && !(word & (ROW_FRESH | ROW_DEAD)) && i < COMMIT_WAIT_SPINS;
         i++) {
        cpu_relax();
        word = row_word(row);
    }
    return word;
}

/* If this shows the same version, all that was read in between belongs to that version. */
static inline uint64_t word_after_reading(const struct row *row)
{
    /* Pairs with the fence between a committer's locking and its writing. */
    atomic_thread_fence(memory_order_acquire); /* mutant: fence-after-copy */
    return atomic_load_explicit(&row->word, memory_order_relaxed);
}
