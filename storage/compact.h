/*
 * Compaction: moving rows out of sparse slabs, so that the space between them can serve other tables
 * or go back to the system.
 *
 * To everyone else a move is a writer that changes nothing. It locks the row, copies it with its slot
 * and its link to older versions, and leaves the old copy dead, which is a conflict to whoever holds
 * it. Nothing is logged, and no guard changes, since the same keys exist as before.
 */
#pragma once

#include "storage/store.h"

enum compaction {
    COMPACT_IF_SPARSE, /* tables that are mostly free space */
    COMPACT_ALL,       /* any table that can give up a slab */
};

/* Whether some table has become mostly free space. */
static inline bool store_is_sparse(const struct store *store)
{
    return atomic_load_explicit(&store->sparse, memory_order_relaxed);
}

/* After rows of that cache have been freed. */
void store_note_if_sparse(struct store *store, const struct slab_cache *cache);

/*
 * Empties one slab, and returns its size; 0 if there is none to empty. The caller is in a critical
 * section, and keeps a snapshot from beginning. Rows whose word has a bit of `busy` are left alone.
 */
size_t store_compact_slab(struct store_thread *thread, enum compaction how, uint64_t busy);
