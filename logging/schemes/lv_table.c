#include "logging/schemes/lv_table.h"

#include "platform/memory.h"
#include "platform/pause.h"

#include <stdlib.h>

#define CHUNK_ENTRIES 64

/*
 * A pool grows after this many entries in a row are in use. Hot rows' entries always are, so with
 * few tries it would meet such a streak again and again, and never stop growing.
 */
#define EVICTION_TRIES 16

/*
 * Delta is in bytes of log, and a short command may touch any number of rows. So the table is also
 * held to a share of the memory limit, and to a multiple of the memory that all else takes.
 */
#define LIMIT_SHARE 8
#define TIMES_THE_REST 8
#define ALWAYS_FAIR_BYTES (16 * MIB)

struct lv_chunk {
    struct lv_chunk *next;
    alignas(CACHE_LINE) uint8_t entries[];
};

static size_t entry_bytes(const struct lv_table *table)
{
    return round_up(sizeof(struct lv_entry) +
                        sizeof(uint64_t) * table->vectors * table->shape.lanes,
                    CACHE_LINE);
}

static bool has_had_its_share(const struct lv_table *table)
{
    uint64_t own = counter_get(&table->entries) * entry_bytes(table);
    uint64_t rest = budget_used(table->budget) - min_u64(budget_used(table->budget), own);
    return own >=
           min_u64(table->budget->limit / LIMIT_SHARE, ALWAYS_FAIR_BYTES + TIMES_THE_REST * rest);
}

/* Puts new entries at the old end of the queue. */
static bool grow(struct lv_pool *pool, enum need need)
{
    struct lv_table *table = pool->table;
    size_t bytes = entry_bytes(table), whole = sizeof(struct lv_chunk) + CHUNK_ENTRIES * bytes;
    if (!budget_charge(table->budget, whole, need))
        return false;
    struct lv_chunk *chunk = memory_lines(whole);
    if (!chunk) {
        budget_refund(table->budget, whole);
        return false;
    }
    chunk->next = atomic_exchange_explicit(&table->chunks, chunk, memory_order_relaxed);
    counter_add_shared(&table->entries, CHUNK_ENTRIES);
    for (size_t i = CHUNK_ENTRIES; i-- > 0;) {
        struct lv_entry *entry = (struct lv_entry *)(chunk->entries + i * bytes);
        entry->younger = pool->oldest;
        pool->oldest = entry;
        if (!pool->youngest)
            pool->youngest = entry;
    }
    return true;
}

bool lv_pool_init(struct lv_pool *pool, struct lv_table *table)
{
    *pool = (struct lv_pool){.table = table};
    return grow(pool, NEED_OVERDRAFT); /* a full database must still take a worker to empty it */
}

void lv_table_destroy(struct lv_table *table)
{
    struct lv_chunk *chunk = atomic_load_explicit(&table->chunks, memory_order_relaxed);
    for (struct lv_chunk *next; chunk; chunk = next) {
        next = chunk->next;
        free(chunk);
    }
}

void lv_table_raise_floor(struct lv_table *table, const uint64_t *lv)
{
    for (uint32_t lane = 0; lane < table->shape.lanes; lane++)
        lv_raise(table->floor, lane, lv_lane(lv, lane));
}

/* The entry is latched. */
static bool evict(const struct lv_table *table, struct lv_entry *entry)
{
    for (uint32_t i = 0; i < table->vectors; i++)
        if (lv_above(table->shape, entry->lvs + (size_t)i * table->shape.lanes, table->floor))
            return false;
    uint32_t generation = atomic_load_explicit(&entry->generation, memory_order_relaxed);
    atomic_store_explicit(&entry->generation, generation + 1, memory_order_release);
    return true;
}

static struct lv_entry *rotate(struct lv_pool *pool)
{
    struct lv_entry *entry = pool->oldest;
    pool->oldest = entry->younger;
    entry->younger = NULL;
    pool->youngest = pool->youngest->younger = entry;
    prefetch_for_write(pool->oldest);
    return entry;
}

/* Returns a latched entry that covers the floor. Without memory, it is one that a row still has. */
static struct lv_entry *take_entry(struct lv_pool *pool)
{
    struct lv_table *table = pool->table;
    struct lv_entry *entry;
    for (int tries = 0;; tries++) {
        bool exhausted =
            tries == EVICTION_TRIES && (has_had_its_share(table) || !grow(pool, NEED_GROWTH));
        if (exhausted)
            lv_table_raise_floor(table, table->plv);
        entry = rotate(pool);
        latch_acquire(&entry->latch);
        if (evict(table, entry) || exhausted)
            break;
        latch_release(&entry->latch);
    }
    for (uint32_t i = 0; i < table->vectors; i++)
        /* mutant: entry-floor */
        lv_merge(table->shape, entry->lvs + (size_t)i * table->shape.lanes, table->floor);
    return entry;
}

struct lv_entry *lv_table_latch(struct lv_pool *pool, uint64_t *slot)
{
    for (;;) {
        uint64_t handle = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
        struct lv_entry *entry = lv_entry_of(handle);
        if (entry && lv_handle_of(entry) == handle) {
            PAUSE("lv_table.found");
            latch_acquire(&entry->latch);
            if (lv_handle_of(entry) == handle) /* mutant: mark-entry */
                return entry;
        } else {
            entry = take_entry(pool);
            if (__atomic_compare_exchange_n(slot, &handle, lv_handle_of(entry), false,
                                            __ATOMIC_ACQ_REL, __ATOMIC_RELAXED))
                return entry;
        }
        latch_release(&entry->latch);
    }
}
