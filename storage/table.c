#include "storage/table.h"

#include "storage/store.h"

/* Each thread has a slab of each table in hand, so under a low memory limit they are smaller. */
#define SLAB_BYTES (64 * KIB)
#define SLAB_SHARE 4096

/* From this size up, rows are aligned, so that a row's header costs one cache miss. */
#define ALIGNED_ROW_BYTES 256

enum status table_init(struct table *table, uint32_t id, struct table_shape shape,
                       struct store_thread *thread)
{
    struct store *store = thread->store;
    table->id = id;
    table->shape = shape;
    table->slot_offset =
        (uint32_t)(sizeof(struct row) + round_up(shape.key_size, 8) + store->link_bytes);
    table->payload_offset = table->slot_offset + store->slot_bytes;
    uint32_t bytes = table->payload_offset + shape.row_size;
    table->stride = (uint32_t)round_up(bytes, bytes < ALIGNED_ROW_BYTES ? 8 : CACHE_LINE);
    uint64_t slab_bytes = min_u64(store->heap.budget.limit / SLAB_SHARE, SLAB_BYTES);
    slab_cache_init(&table->rows, &store->heap, table->stride,
                    (uint32_t)next_power_of_two(max_u64(slab_bytes, HEAP_PAGE)));
    if (shape.ordered)
        return ordered_index_init(&table->tree, shape.key_size, store->slot_bytes, &thread->host);
    return hash_index_init(&table->hash, shape.key_size, store->slot_bytes, shape.expected_rows,
                           &thread->host);
}

static struct row *allocate_row(struct table *table, struct slab_pool *pool)
{
    bool used_before;
    struct row *row = slab_allocate(&table->rows, pool, NEED_GROWTH, &used_before);
    if (UNLIKELY(!row))
        return NULL;
    if (used_before) {
        prefetch_for_write(pool->free);
        memset(row->key, 0, table->payload_offset - sizeof *row);
        return row;
    }
    /* The atomics of a later insert would otherwise wait for these lines. */
    for (uint32_t at = 0; at < min_u64(table->stride, 256); at += CACHE_LINE)
        prefetch_for_write(pool->unused + (size_t)3 * table->stride + at);
    return row;
}

enum status table_insert(struct table *table, const void *key, struct store_thread *thread,
                         struct row **row, struct index_insertion *insertion)
{
    struct slab_pool *pool = &thread->row_pools[table->id];
    struct row *fresh = allocate_row(table, pool);
    if (UNLIKELY(!fresh)) {
        *row = table_find(table, key, &insertion->bumped);
        return *row ? STATUS_DUPLICATE : STATUS_NO_MEMORY;
    }
    atomic_store_explicit(&fresh->word, ROW_LOCKED | ROW_FRESH, memory_order_relaxed);
    memcpy(fresh->key, key, table->shape.key_size);
    enum status status =
        table->shape.ordered
            ? ordered_index_insert(&table->tree, key, fresh, &thread->host, insertion)
            : hash_index_insert(&table->hash, fresh, &thread->host, insertion);
    if (status == STATUS_OK) {
        counter_add(&thread->rows, 1);
        thread->turnover += table->stride;
    } else {
        atomic_store_explicit(&fresh->word, 0, memory_order_relaxed);
        free_list_push(&pool->free, fresh);
    }
    *row = status == STATUS_DUPLICATE ? insertion->existing : fresh;
    return status;
}

enum status table_load(struct table *table, const void *key, const void *payload,
                       struct store_thread *thread)
{
    struct index_insertion insertion;
    struct row *row;
    enum status status = table_insert(table, key, thread, &row, &insertion);
    if (status == STATUS_NO_MEMORY)
        return status;
    uint64_t word = status == STATUS_OK ? 0 : row_word(row);
    if (status == STATUS_DUPLICATE && /* but a tombstone may be taken over */
        (word & (ROW_PRESENT | ROW_LOCKED) || !row_try_lock(row, word)))
        return status;
    if (table->shape.row_size)
        memcpy(row_payload(table, row), payload, table->shape.row_size);
    row_publish(row, word | ROW_PRESENT);
    return STATUS_OK;
}

void table_remove(struct table *table, struct row *row, bool deleted, struct store_thread *thread)
{
    assert((row_word(row) & (ROW_LOCKED | ROW_DEAD)) == ROW_LOCKED);
    uint64_t *deleted_slot = deleted ? row_slot(table, row) : NULL;
    if (table->shape.ordered)
        ordered_index_remove(&table->tree, row->key, deleted_slot, &thread->host);
    else
        hash_index_remove(&table->hash, row->key, deleted_slot, &thread->host);
    row_publish(row, ROW_DEAD | ROW_LOCKED);
    counter_add(&thread->rows, -UINT64_C(1));
    store_retire(thread, row, &table->rows, table->stride);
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
