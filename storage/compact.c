#include "storage/compact.h"

#include "platform/pause.h"

/* In quarters of a table's slabs: how much must be free to start compacting, and to go on. */
#define SPARSE_QUARTERS 3
#define LOOSE_QUARTERS 1

#ifdef TAURUS_TESTING
#define LEAST_FREE_SLABS 2 /* so that small tests move rows, too */
#else
#define LEAST_FREE_SLABS 32
#endif

static bool has_free(const struct slab_cache *cache, uint64_t slabs, uint64_t quarters)
{
    uint64_t free = counter_get(&cache->free_objects);
    return free >= slabs * cache->slab_objects &&
           4 * free >= quarters * counter_get(&cache->slab_count) * cache->slab_objects;
}

void store_note_if_sparse(struct store *store, const struct slab_cache *cache)
{
    if (!store_is_sparse(store) && has_free(cache, LEAST_FREE_SLABS, SPARSE_QUARTERS))
        atomic_store_explicit(&store->sparse, true, memory_order_relaxed);
}

static bool move_row(struct store_thread *thread, struct table *table, struct row *row,
                     uint64_t busy)
{
    uint64_t word = row_word(row);
    if (!(word & ROW_PRESENT) || word & (busy | ROW_LOCKED))
        return false;
    bool used_before;
    struct slab_pool *pool = &thread->row_pools[table->id];
    struct row *copy = slab_allocate(&table->rows, pool, NEED_GROWTH, &used_before);
    if (!copy)
        return false;
    if (!row_try_lock(row, word)) {
        free_list_push(&pool->free, copy);
        return false;
    }
    PAUSE("compact.locked");
    /* Pairs with a committing reader, who marks the slot, fences, and checks the word. */
    atomic_thread_fence(memory_order_seq_cst);
    uint32_t snapshot = snapshot_id(&thread->store->snapshot);
    if (snapshot) {
        snapshot_preserve(thread, table, row, snapshot);
        snapshot_preserve(thread, table, copy, snapshot); /* as absent, so it is not copied twice */
    }
    atomic_store_explicit(&copy->word, ROW_LOCKED, memory_order_relaxed);
    copy->changed = row->changed;
    memcpy(copy->key, row->key, table->slot_offset - sizeof *row);
    for (uint32_t i = 0; i < thread->store->slot_bytes / sizeof(uint64_t); i++)
        row_slot(table, copy)[i] = __atomic_load_n(&row_slot(table, row)[i], __ATOMIC_ACQUIRE);
    memcpy(row_payload(table, copy), row_payload(table, row), table->shape.row_size);

    /* Dead first, so that a transaction that meets both can tell. */
    row_publish(row, ROW_DEAD | ROW_LOCKED);
    table_replace(table, copy);
    PAUSE("compact.replaced");
    row_publish(copy, word);
    store_retire(thread, row, &table->rows, table->stride);
    return true;
}

static bool empty_a_slab(struct store_thread *thread, struct table *table, uint64_t busy)
{
    struct slab *slab = slab_start_emptying(&table->rows);
    if (!slab)
        return false;
    uint32_t moved = 0;
    for (uint32_t i = 0; i < table->rows.slab_objects; i++)
        moved += move_row(thread, table, slab_object(&table->rows, slab, i), busy);
    slab_stop_emptying(&table->rows, slab, moved);
    return true;
}

size_t store_compact_slab(struct store_thread *thread, enum compaction how, uint64_t busy)
{
    struct store *store = thread->store;
    FOR_EACH_TABLE (table, store) {
        bool worth_it = how == COMPACT_ALL
                            ? has_free(&table->rows, 2, 0)
                            : has_free(&table->rows, LEAST_FREE_SLABS, LOOSE_QUARTERS);
        if (worth_it && empty_a_slab(thread, table, busy))
            return table->rows.slab_bytes;
    }
    atomic_store_explicit(&store->sparse, false, memory_order_relaxed);
    return 0;
}
