/*
 * Packing a store after recovery. How full the slabs and the nodes are depends on the order of the
 * inserts and deletes, which recovery does not repeat. Packed, they take no more memory than any
 * order could have left them with.
 */
#include "storage/compact.h"

#include <stdlib.h>

/* One table's rows, in the order of their keys. */
struct sorted {
    struct row **rows;
    size_t count;
};

static bool gather(struct table *table, struct sorted *sorted)
{
    size_t most = counter_get(&table->rows.slab_count) * table->rows.slab_objects;
    sorted->rows = malloc((most + 1) * sizeof(struct row *));
    struct ordered_scan scan = {0};
    memset(scan.high, 0xff, sizeof scan.high);
    while (sorted->rows && ordered_index_next(&table->tree, &scan)) {
        assert(sorted->count + scan.count <= most);
        memcpy(sorted->rows + sorted->count, scan.rows, scan.count * sizeof(struct row *));
        sorted->count += scan.count;
    }
    return sorted->rows;
}

/* Ascending inserts leave full nodes behind. */
static enum status rebuild(struct table *table, struct sorted sorted, struct index_host *host)
{
    struct index_insertion insertion;
    TRY(ordered_index_init(&table->tree, table->tree.key_size, table->tree.slot_bytes, host));
    for (size_t i = 0; i < sorted.count; i++)
        TRY(ordered_index_insert(&table->tree, sorted.rows[i]->key, sorted.rows[i], host,
                                 &insertion));
    return STATUS_OK;
}

/* Trees share slabs, so all the old nodes go before any new one is made. */
static enum status pack(struct store_thread *thread, struct sorted *sorted)
{
    struct store *store = thread->store;
    for (size_t left = store_used_bytes(store), bytes = 1; bytes && left;
         left -= min_u64(left, bytes)) {
        store_enter(thread);
        bytes = store_compact_slab(thread, COMPACT_ALL, 0);
        store_leave(thread);
    }
    for (uint32_t i = 0; i < store->table_count; i++)
        if (store->tables[i]->shape.ordered && !gather(store->tables[i], &sorted[i]))
            return STATUS_NO_MEMORY;
    for (uint32_t i = 0; i < store->table_count; i++)
        if (sorted[i].rows)
            ordered_index_retire_nodes(&store->tables[i]->tree, &thread->host);
    store_release_spare(thread);
    enum status status = STATUS_OK;
    store_enter(thread);
    for (uint32_t i = 0; i < store->table_count && status == STATUS_OK; i++)
        if (sorted[i].rows)
            status = rebuild(store->tables[i], sorted[i], &thread->host);
    store_leave(thread);
    return status;
}

enum status store_pack(struct store *store, struct failure *failure)
{
    struct sorted sorted[MAX_TABLES] = {0};
    struct store_thread *thread = store_attach(store);
    enum status status = thread ? pack(thread, sorted) : STATUS_NO_MEMORY;
    for (uint32_t i = 0; i < MAX_TABLES; i++)
        free(sorted[i].rows);
    if (thread)
        store_detach(thread);
    return status == STATUS_OK ? status : fail_memory(failure, "packing the indexes");
}
