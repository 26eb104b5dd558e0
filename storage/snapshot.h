/*
 * A copy of every row as of one instant, taken while transactions go on.
 *
 * Copiers walk the slabs. A writer that is about to change a row that they have not reached copies
 * it first. Whoever comes first claims the row through its `saved` word, so each row that was
 * present is copied exactly once, and in no set order.
 */
#pragma once

#include "storage/slab.h"

struct row;
struct store;
struct store_thread;
struct table;

/* The form in which rows are copied, so that an image can go to disk as it is. */
struct row_encoder {
    size_t (*size)(const struct table *table, struct row *row);
    void (*put)(uint8_t *to, const struct table *table, struct row *row);
};

/* Copied rows, one after another. */
struct image {
    struct image *next;
    size_t size, capacity;
    uint8_t bytes[];
};

struct snapshot {
    _Atomic uint32_t id; /* even; 0 while none is being taken */
    uint32_t last_id;
    _Atomic uint64_t backlog_limit;
    const struct row_encoder *encoder;

    alignas(CACHE_LINE) struct latch latch; /* over the list and the walk */
    struct image *full;
    struct table *table, *next_table;
    struct slab_walk walk; /* over the slabs of `table` */
    _Atomic uint32_t slabs_in_hand;
    _Atomic uint64_t backlog_bytes;
    _Atomic bool incomplete; /* memory ran out */
};

/* No writer may be between snapshot_preserve and the end of its change. */
void snapshot_begin(struct store *store, const struct row_encoder *encoder);

/* For copiers, several at once: more rows, which the caller frees; NULL when there are no more. */
struct image *snapshot_next(struct store_thread *thread);

/* Returns whether every row was handed out. It may also be called early, to give up. */
bool snapshot_end(struct store *store);

static inline uint32_t snapshot_id(const struct snapshot *snapshot)
{
    /* Pairs with snapshot_end: a writer that sees 0 comes after all copying. */
    return atomic_load_explicit(&snapshot->id, memory_order_acquire);
}

/* For a writer, before it changes the payload or the presence of a row that it has locked. */
void snapshot_preserve(struct store_thread *thread, struct table *table, struct row *row,
                       uint32_t id);

/* For a writer that holds no lock: waits while the copiers are too far behind. */
void snapshot_throttle(struct snapshot *snapshot);
