/*
 * Quiet tables. A table is quiet once it has been read often and never written since the database was
 * opened, as a table of prices or of names may be. A transaction that reads such a row leaves no mark
 * in it, so the row's cache line stays shared among all cores.
 *
 * It marks a slot of its own thread instead, fences, and checks that no table has been woken since it
 * began. The first writer of a quiet table wakes it: it counts that, fences, and merges the slots of
 * all threads into the table's. So either the reader fails, or the table's slot has its mark. Every
 * writer of a woken table observes that slot, and so comes after all who read the table while it was quiet.
 *
 * A table that is written before it has been read often is never quiet, and its writers pay nothing.
 */
#pragma once

#include "storage/store.h"

#ifdef TAURUS_TESTING
#define READS_BEFORE_QUIET                                                                         \
    12 /* more than most directed tests make, whose order a waking would supply */
#else
#define READS_BEFORE_QUIET 128
#endif

static inline enum table_use table_use(const struct table *table)
{
    /* Pairs with the end of a waking, after which the table's slot is complete. */
    return atomic_load_explicit(&table->use, memory_order_acquire);
}

/* Counts a read, and returns whether the table is quiet. */
static inline bool quiet_note_read(struct store_thread *thread, struct table *table)
{
    enum table_use use = table_use(table);
    if (LIKELY(use == TABLE_WRITTEN))
        return false;
    if (use == TABLE_UNWRITTEN && ++thread->unwritten_reads % READS_BEFORE_QUIET == 0)
        atomic_compare_exchange_strong_explicit(&table->use, &use, TABLE_QUIET,
                                                memory_order_relaxed, memory_order_relaxed);
    return use == TABLE_QUIET;
}

/* Before a write to a table that is not TABLE_WRITTEN. Returns whether it has been quiet. */
bool quiet_note_write(struct store_thread *thread, struct table *table);

static inline uint64_t quiet_wakings(const struct store *store)
{
    /* Pairs with the count in a waking: whoever sees that sees that the table is not quiet. */
    return atomic_load_explicit(&store->wakings, memory_order_acquire);
}
