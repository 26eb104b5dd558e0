/*
 * Row LV compression. Only recently used rows have an entry with their LVs; a slot is the entry's
 * handle. The floor follows PLV at a distance of delta. An entry whose LVs are all under the floor
 * may be taken for another row, and a handle that has gone stale stands for the floor.
 *
 * Each worker reuses its own entries, oldest first, so nothing is shared but the entries. An entry
 * never falls, also when it is reused, so reading the wrong one only adds needless dependencies.
 * That is also what happens when the table has had its share of memory: rows then share entries.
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

/* Folds the slot's first `vectors` LVs into one. */
void lv_table_fold(const struct lv_table *table, const uint64_t *slot, uint32_t vectors,
                   uint64_t *into);

/* Finds or makes the slot's entry, and returns it latched. It cannot fail. */
struct lv_entry *lv_table_latch(struct lv_pool *pool, uint64_t *slot);
