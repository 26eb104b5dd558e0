#include "storage/store.h"

#include "platform/memory.h"

#include <stdlib.h>

/* Reading every thread's epoch is worth it once this much has been retired. */
#define RECLAIM_BYTES (32 * KIB)

void store_init(struct store *store, uint32_t slot_bytes, uint32_t link_bytes, uint64_t limit)
{
    store->slot_bytes = slot_bytes;
    store->link_bytes = link_bytes;
    store->heap.limit = limit;
    pager_init(&store->heap.pager);
    atomic_init(&store->epoch, 1);
}

void store_destroy(struct store *store)
{
    for (struct store_thread *thread = store_threads(store), *next; thread; thread = next) {
        next = thread->next;
        free(thread->retired);
        free(thread);
    }
    for (uint32_t i = 0; i < store->table_count; i++) {
        free((void *)store->tables[i]->spares);
        free(store->tables[i]);
    }
    heap_destroy(&store->heap);
}

struct table *store_add_table(struct store *store, struct table_shape shape)
{
    assert(store->table_count < MAX_TABLES);
    struct store_thread *thread = store_attach(store);
    if (!thread)
        return NULL;
    struct table *table = memory_lines(sizeof *table);
    if (table && table_init(table, store->table_count, shape, thread) == STATUS_OK) {
        store->tables[store->table_count++] = table;
    } else {
        free(table);
        table = NULL;
    }
    store_detach(thread);
    return table;
}

static void *host_allocate(struct index_host *host, size_t bytes)
{
    struct store_thread *thread = (struct store_thread *)host;
    return heap_allocate(&thread->store->heap, &thread->heap_cursor, bytes);
}

static void host_retire(struct index_host *host, void *block, size_t bytes)
{
    store_retire((struct store_thread *)host, block, NULL, bytes);
}

static void inherit_nothing(struct index_host *host, uint64_t *heir, uint64_t *from)
{
    (void)host, (void)heir, (void)from;
}

static struct store_thread *add_thread(struct store *store)
{
    struct store_thread *thread = memory_lines(sizeof *thread);
    if (!thread)
        return NULL;
    thread->store = store;
    atomic_init(&thread->taken, true);
    thread->next = store_threads(store);
    while (!atomic_compare_exchange_weak_explicit(&store->threads, &thread->next, thread,
                                                  memory_order_acq_rel, memory_order_acquire)) {
    }
    return thread;
}

struct store_thread *store_attach(struct store *store)
{
    struct store_thread *thread = store_threads(store);
    /* Pairs with store_detach. */
    while (thread && atomic_exchange_explicit(&thread->taken, true, memory_order_acquire))
        thread = thread->next;
    if (!thread)
        thread = add_thread(store);
    if (thread)
        thread->host =
            (struct index_host){host_allocate, host_retire, inherit_nothing, &thread->fingers};
    return thread;
}

uint64_t store_row_count(const struct store *store)
{
    uint64_t rows = 0;
    for (struct store_thread *thread = store_threads(store); thread; thread = thread->next)
        rows += counter_get(&thread->rows);
    return rows;
}

static uint64_t oldest_epoch_in_use(const struct store *store)
{
    uint64_t oldest = UINT64_MAX;
    /* Pairs with the fence in store_enter: a thread that looks idle will see the unlinking. */
    atomic_thread_fence(memory_order_seq_cst);
    for (struct store_thread *thread = store_threads(store); thread; thread = thread->next) {
        uint64_t epoch = atomic_load_explicit(&thread->epoch, memory_order_acquire);
        if (epoch)
            oldest = min_u64(oldest, epoch);
    }
    return oldest;
}

static void reclaim(struct store_thread *thread)
{
    struct store *store = thread->store;
    /* Pairs with the load in store_enter: a thread of a later epoch sees the unlinking. */
    uint64_t epoch = atomic_fetch_add_explicit(&store->epoch, 1, memory_order_acq_rel);
    for (size_t i = thread->dated_count; i < thread->retired_count; i++)
        thread->retired[i].epoch = epoch;
    thread->undated_bytes = 0;

    uint64_t oldest = oldest_epoch_in_use(store);
    size_t freed = 0;
    for (; freed < thread->retired_count && thread->retired[freed].epoch < oldest; freed++) {
        const struct retired *item = &thread->retired[freed];
        if (item->table)
            table_free_row(item->table, item->block, thread);
        else
            heap_release(&store->heap, item->block, item->bytes);
    }
    thread->dated_count = thread->retired_count -= freed;
    memmove(thread->retired, thread->retired + freed,
            thread->retired_count * sizeof *thread->retired);
}

void store_detach(struct store_thread *thread)
{
    if (thread->retired_count)
        reclaim(thread);
    atomic_store_explicit(&thread->taken, false, memory_order_release);
}

void store_enter(struct store_thread *thread)
{
    uint64_t epoch = atomic_load_explicit(&thread->store->epoch, memory_order_acquire);
    atomic_store_explicit(&thread->epoch, epoch, memory_order_release);
    atomic_thread_fence(memory_order_seq_cst);
}

void store_leave(struct store_thread *thread)
{
    thread->fingers.count = 0;
    /* Pairs with the load in oldest_epoch_in_use. */
    atomic_store_explicit(&thread->epoch, 0, memory_order_release);
    if (thread->undated_bytes >= RECLAIM_BYTES)
        reclaim(thread);
}

void store_retire(struct store_thread *thread, void *block, struct table *table, size_t bytes)
{
    if (thread->retired_count == thread->retired_capacity) {
        size_t capacity = 2 * thread->retired_capacity + 256;
        struct retired *retired = realloc(thread->retired, capacity * sizeof *retired);
        if (!retired)
            return; /* the block stays unused until the store goes */
        thread->retired = retired;
        thread->retired_capacity = capacity;
    }
    thread->retired[thread->retired_count++] = (struct retired){block, table, bytes, 0};
    thread->undated_bytes += bytes;
}

void store_each_row(struct table *table, uint32_t part, uint32_t parts, row_fn *each, void *context)
{
    uint64_t number = 0;
    for (struct slab *slab = table_slabs(table); slab; slab = slab->next) {
        if (number++ % parts != part)
            continue;
        for (uint32_t i = 0; i < table->slab_rows; i++) {
            struct row *row = slab_row(table, slab, i);
            uint64_t word = row_word(row);
            if (word && !(word & ROW_DEAD) && !each(context, table, row))
                return;
        }
    }
}
