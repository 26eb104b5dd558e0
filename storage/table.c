#include "storage/table.h"

#include "storage/store.h"

#include <stdlib.h>

#define SLAB_BYTES (64 * KIB)
#define SPARE_LIST_ROWS 128

/* From this size up, rows are aligned, so that a row's header costs one cache miss. */
#define ALIGNED_ROW_BYTES 256

enum status table_init(struct table *table, uint32_t id, struct table_shape shape,
                       struct store_thread *thread)
{
    const struct store *store = thread->store;
    table->id = id;
    table->shape = shape;
    table->slot_offset =
        (uint32_t)(sizeof(struct row) + round_up(shape.key_size, 8) + store->link_bytes);
    table->payload_offset = table->slot_offset + store->slot_bytes;
    uint32_t bytes = table->payload_offset + shape.row_size;
    table->stride = (uint32_t)round_up(bytes, bytes < ALIGNED_ROW_BYTES ? 8 : CACHE_LINE);
    table->slab_rows = (uint32_t)max_u64(SLAB_BYTES / table->stride, 1);
    if (shape.ordered)
        return ordered_index_init(&table->tree, shape.key_size, store->slot_bytes, &thread->host);
    return hash_index_init(&table->hash, shape.key_size, store->slot_bytes, shape.expected_rows,
                           &thread->host);
}

static void take_spare_list(struct table *table, struct row_pool *pool)
{
    latch_acquire(&table->spare_latch);
    size_t count = atomic_load_explicit(&table->spare_count, memory_order_relaxed);
    if (count) {
        pool->free = table->spares[count - 1];
        pool->free_count = SPARE_LIST_ROWS;
        atomic_store_explicit(&table->spare_count, count - 1, memory_order_relaxed);
    }
    latch_release(&table->spare_latch);
}

/* A thread that deletes more than it inserts must not hoard what the others need. */
static void give_spare_list(struct table *table, struct row_pool *pool)
{
    latch_acquire(&table->spare_latch);
    size_t count = atomic_load_explicit(&table->spare_count, memory_order_relaxed);
    if (count == table->spare_capacity) {
        struct row **spares = realloc(table->spares, (2 * count + 16) * sizeof(struct row *));
        if (spares) {
            table->spares = spares;
            table->spare_capacity = 2 * count + 16;
        }
    }
    if (count < table->spare_capacity) {
        table->spares[count] = pool->free;
        atomic_store_explicit(&table->spare_count, count + 1, memory_order_relaxed);
        pool->free = NULL;
        pool->free_count = 0;
    }
    latch_release(&table->spare_latch);
}

static bool add_slab(struct table *table, struct row_pool *pool, struct store_thread *thread)
{
    struct slab *slab = heap_allocate(&thread->store->heap, &thread->heap_cursor,
                                      sizeof *slab + (size_t)table->slab_rows * table->stride);
    if (!slab)
        return false;
    slab->next = table_slabs(table);
    while (!atomic_compare_exchange_weak_explicit(&table->slabs, &slab->next, slab,
                                                  memory_order_acq_rel, memory_order_acquire)) {
    }
    pool->unused = slab->rows;
    pool->unused_count = table->slab_rows;
    return true;
}

static struct row *allocate_row(struct table *table, struct store_thread *thread)
{
    struct row_pool *pool = &thread->pools[table->id];
    if (!pool->free && !pool->unused_count &&
        atomic_load_explicit(&table->spare_count, memory_order_relaxed))
        take_spare_list(table, pool);
    struct row *row = pool->free;
    if (row) {
        memcpy((void *)&pool->free, row->key, sizeof(struct row *));
        pool->free_count--;
        prefetch_for_write(pool->free);
        memset(row->key, 0, table->payload_offset - sizeof *row);
        return row;
    }
    if (!pool->unused_count && !add_slab(table, pool, thread))
        return NULL;
    row = (struct row *)pool->unused;
    pool->unused += table->stride;
    pool->unused_count--;
    /* The atomics of a later insert would otherwise wait for these lines. */
    for (uint32_t at = 0; at < min_u64(table->stride, 256); at += CACHE_LINE)
        prefetch_for_write(pool->unused + (size_t)3 * table->stride + at);
    return row;
}

void table_free_row(struct table *table, struct row *row, struct store_thread *thread)
{
    struct row_pool *pool = &thread->pools[table->id];
    if (pool->free_count >= SPARE_LIST_ROWS)
        give_spare_list(table, pool);
    memcpy(row->key, (void *)&pool->free, sizeof(struct row *));
    pool->free = row;
    pool->free_count++;
}

enum status table_insert(struct table *table, const void *key, struct store_thread *thread,
                         struct row **row, struct index_insertion *insertion)
{
    struct row *fresh = allocate_row(table, thread);
    if (!fresh)
        return STATUS_NO_MEMORY;
    atomic_store_explicit(&fresh->word, ROW_LOCKED | ROW_FRESH, memory_order_relaxed);
    memcpy(fresh->key, key, table->shape.key_size);
    enum status status =
        table->shape.ordered
            ? ordered_index_insert(&table->tree, key, fresh, &thread->host, insertion)
            : hash_index_insert(&table->hash, fresh, &thread->host, insertion);
    if (status == STATUS_OK) {
        counter_add(&thread->rows, 1);
    } else {
        atomic_store_explicit(&fresh->word, 0, memory_order_relaxed);
        table_free_row(table, fresh, thread);
    }
    *row = status == STATUS_DUPLICATE ? insertion->existing : fresh;
    return status;
}

void table_remove(struct table *table, struct row *row, bool deleted, struct store_thread *thread)
{
    uint64_t *legacy = deleted ? row_slot(table, row) : NULL;
    if (table->shape.ordered)
        ordered_index_remove(&table->tree, row->key, legacy, &thread->host);
    else
        hash_index_remove(&table->hash, row->key, legacy, &thread->host);
    row_publish(row, ROW_DEAD | ROW_LOCKED);
    counter_add(&thread->rows, -UINT64_C(1));
    store_retire(thread, row, table, table->stride);
}

uint64_t table_partition(const struct table *table, const uint8_t *key)
{
    const uint8_t *name = key + table->shape.partition_offset;
    if (table->shape.partition_size > 8)
        return key_hash(name, table->shape.partition_size);
    uint64_t value = 0;
    for (uint32_t i = 0; i < table->shape.partition_size; i++)
        value = value << 8 | name[i];
    return value;
}
