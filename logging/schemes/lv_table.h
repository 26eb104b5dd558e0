/*
 * The paper's compression of row LVs. Only recently used rows have an *entry* with their LVs, and a
 * row's slot holds the entry's handle. The *floor* is an LV that follows PLV at a distance of
 * delta. An entry whose LVs are all under the floor may be evicted, and taken for another row. That
 * changes its generation, so the old handle goes stale, and a stale handle stands for the floor.
 *
 * Invariants:
 *   1. The floor only rises, and is never above PLV.
 *   2. An entry is evicted only under its latch, and only if its LVs are at most the floor.
 *   3. An entry's LVs never fall, even when it is reused. An entry that a row takes is first raised
 *      to the floor.
 *
 * So what a slot stands for is never below the row's true LVs. To read an entry that has just gone
 * to another row only adds needless dependencies. Rows that share an entry, as they do once the
 * table has had its share of memory, have no worse effect.
 *
 * Each worker reuses its own entries, oldest first, so workers share no queue.
 */
#pragma once

#include "logging/lv.h"
#include "platform/budget.h"
#include "platform/wait.h"

struct lv_entry {
    struct latch latch; /* makes finding an entry and raising it one step against eviction */
    _Atomic uint32_t generation;
    struct lv_entry *younger;
    uint64_t lvs[];
};

struct lv_chunk;

struct lv_table {
    struct lv_shape shape;
    uint32_t vectors; /* in each entry */
    const uint64_t *plv;
    struct budget *budget;
    _Atomic(struct lv_chunk *) chunks;
    counter entries;
    alignas(CACHE_LINE) uint64_t floor[MAX_LOGS];
};

/* One worker's entries. */
struct lv_pool {
    struct lv_table *table;
    struct lv_entry *oldest, *youngest;
};

/* Returns false when memory is short. */
bool lv_pool_init(struct lv_pool *pool, struct lv_table *table);
void lv_table_destroy(struct lv_table *table);

/* To an LV that is at most PLV. */
void lv_table_raise_floor(struct lv_table *table, const uint64_t *lv);

/* A handle is the entry's address, with the low bits of its generation on top. */
#define LV_ADDRESS_BITS 48

static inline struct lv_entry *lv_entry_of(uint64_t handle)
{
    return (struct lv_entry *)(uintptr_t)(handle & ((UINT64_C(1) << LV_ADDRESS_BITS) - 1));
}

static inline uint64_t lv_handle_of(const struct lv_entry *entry)
{
    /* Pairs with evict: whoever sees a new generation sees the floor that allowed it. */
    uint64_t generation = atomic_load_explicit(&entry->generation, memory_order_acquire);
    return generation << LV_ADDRESS_BITS | (uintptr_t)entry;
}

/* The slot's LVs, or NULL if the floor stands for them from now on. */
static inline const uint64_t *lv_table_find(const uint64_t *slot)
{
    /* Pairs with the exchange in lv_table_latch. */
    uint64_t handle = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    const struct lv_entry *entry = lv_entry_of(handle);
    return entry && lv_handle_of(entry) == handle ? entry->lvs : NULL;
}

/* Finds or makes the slot's entry, and returns it latched. It cannot fail. */
struct lv_entry *lv_table_latch(struct lv_pool *pool, uint64_t *slot);
