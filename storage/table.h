/* A table: rows of one shape, in slabs, under one index. */
#pragma once

#include "storage/hash_index.h"
#include "storage/ordered_index.h"
#include "storage/slab.h"

struct store_thread;

struct table_shape {
    uint32_t key_size, row_size;
    uint32_t partition_offset, partition_size; /* the key bytes that name the partition */
    uint64_t expected_rows;
    bool ordered;
};

struct table {
    uint32_t id; /* as logs and checkpoints name it */
    struct table_shape shape;
    uint32_t slot_offset, payload_offset, stride;
    union {
        struct hash_index hash;
        struct ordered_index tree;
    };
    struct slab_cache rows;
};

static inline uint64_t *row_slot(const struct table *table, struct row *row)
{
    return (uint64_t *)((uint8_t *)row + table->slot_offset);
}

static inline uint8_t *row_payload(const struct table *table, struct row *row)
{
    return (uint8_t *)row + table->payload_offset;
}

/* Sets a zeroed table up. STATUS_OK or STATUS_NO_MEMORY. */
enum status table_init(struct table *table, uint32_t id, struct table_shape shape,
                       struct store_thread *thread);

/* The row, or NULL; then *absent is the key's guard. */
ALWAYS_INLINE struct row *table_find(struct table *table, const void *key,
                                     struct guard_note *absent)
{
    if (table->shape.ordered)
        return ordered_index_find(&table->tree, key, absent);
    /* A hit need not touch the guard, which inserts keep writing. */
    struct row *row =
        hash_index_probe(&table->hash, key_hash(key, table->shape.key_size), key, NULL);
    return LIKELY(row) ? row : hash_index_find(&table->hash, key, absent);
}

/*
 * Puts a locked placeholder for the key in the index. With STATUS_DUPLICATE, *row is the row that
 * was there. Or STATUS_NO_MEMORY.
 */
enum status table_insert(struct table *table, const void *key, struct store_thread *thread,
                         struct row **row, struct index_insertion *insertion);

/* Adds a row while nothing else but loading goes on. STATUS_DUPLICATE or STATUS_NO_MEMORY. */
enum status table_load(struct table *table, const void *key, const void *payload,
                       struct store_thread *thread);

/* Unlinks a row that the caller has locked. With `deleted`, its slot is merged into its guard's. */
void table_remove(struct table *table, struct row *row, bool deleted, struct store_thread *thread);

/* Keys of one partition give the same number. Short partition names count up with their value. */
uint64_t table_partition(const struct table *table, const uint8_t *key);
