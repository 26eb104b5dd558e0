/* What the concurrency controls that lock only at commit have in common. */
#pragma once

#define CC_LOCKS_READS false

/* A commit holds its locks briefly, unless it is descheduled; then backing off is better. */
#define COMMIT_WAIT_SPINS 256

/* The row's word, after a short wait if it is being committed. It may still be locked. */
static inline uint64_t optimistic_word(const struct row *row)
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

/* Whether all that was read of a row since its word was `word` belongs to that word. */
static inline bool optimistic_still(const struct row *row, uint64_t word)
{
    /* Pairs with the fence between a committer's locking and its writing. */
    atomic_thread_fence(memory_order_acquire);
    return atomic_load_explicit(&row->word, memory_order_relaxed) == word;
}
