#include "storage/snapshot.h"

#include "platform/pause.h"
#include "storage/store.h"

#include <stdlib.h>

#define IMAGE_BYTES (1000 * KIB)
#define SMALLEST_BACKLOG (8 * MIB)
#define BACKLOG_SHARE 16 /* of the store's memory */
#define BEING_SAVED 1    /* added to the id in row.saved */

void snapshot_begin(struct store *store)
{
    struct snapshot *snapshot = &store->snapshot;
    snapshot->next_table = 0;
    snapshot->last_id += 2;
    uint64_t used = store_used_bytes(store);
    counter_set(&snapshot->backlog_limit, max_u64(used / BACKLOG_SHARE, SMALLEST_BACKLOG));
    atomic_store_explicit(&snapshot->incomplete, false, memory_order_relaxed);
    atomic_store_explicit(&snapshot->id, snapshot->last_id, memory_order_release);
}

/* The thread's image_latch is held. */
static void hand_over(struct store_thread *thread)
{
    struct snapshot *snapshot = &thread->store->snapshot;
    if (!thread->image)
        return;
    latch_acquire(&snapshot->latch);
    thread->image->next = snapshot->full;
    snapshot->full = thread->image;
    counter_add(&snapshot->backlog_bytes, thread->image->capacity);
    latch_release(&snapshot->latch);
    thread->image = NULL;
}

static void copy_row(struct store_thread *thread, struct table *table, struct row *row)
{
    size_t bytes = 1 + table->shape.key_size + table->shape.row_size;
    if (thread->image && thread->image->size + bytes > thread->image->capacity)
        hand_over(thread);
    if (!thread->image) {
        size_t capacity = max_u64(bytes, IMAGE_BYTES);
        thread->image = malloc(sizeof(struct image) + capacity);
        if (!thread->image) {
            atomic_store_explicit(&thread->store->snapshot.incomplete, true, memory_order_relaxed);
            return;
        }
        *thread->image = (struct image){.capacity = capacity};
    }
    uint8_t *to = thread->image->bytes + thread->image->size;
    to[0] = (uint8_t)table->id;
    memcpy(to + 1, row->key, table->shape.key_size);
    memcpy(to + 1 + table->shape.key_size, row_payload(table, row), table->shape.row_size);
    thread->image->size += bytes;
}

void snapshot_preserve(struct store_thread *thread, struct table *table, struct row *row,
                       uint64_t id)
{
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        /* Pairs with the store below: the copy is made before the row changes. */
        uint64_t saved = atomic_load_explicit(&row->saved, memory_order_acquire);
        if (saved == id)
            return;
        if (!(saved & BEING_SAVED) &&
            atomic_compare_exchange_weak_explicit(&row->saved, &saved, id + BEING_SAVED,
                                                  memory_order_acquire, memory_order_relaxed))
            break;
    }
    if (row_word(row) & ROW_PRESENT) {
        latch_acquire(&thread->image_latch);
        /* If the snapshot was given up meanwhile, the copy must not reach the next one. */
        if (snapshot_id(&thread->store->snapshot) == id)
            copy_row(thread, table, row);
        latch_release(&thread->image_latch);
    }
    atomic_store_explicit(&row->saved, id, memory_order_release);
}

static struct image *take_full(struct snapshot *snapshot)
{
    latch_acquire(&snapshot->latch);
    struct image *image = snapshot->full;
    if (image) {
        snapshot->full = image->next;
        counter_add(&snapshot->backlog_bytes, -image->capacity);
    }
    latch_release(&snapshot->latch);
    return image;
}

/* Returns false when there is no slab left to take. */
static bool copy_next_slab(struct store_thread *thread)
{
    struct store *store = thread->store;
    struct snapshot *snapshot = &store->snapshot;
    latch_acquire(&snapshot->latch);
    while (!snapshot->walk.next && snapshot->next_table < store->table_count)
        slab_walk_start(&snapshot->walk, &store->tables[snapshot->next_table++]->rows);
    struct slab *slab = snapshot->walk.next ? slab_walk_next(&snapshot->walk) : NULL;
    struct table *table = slab ? store->tables[snapshot->next_table - 1] : NULL;
    if (slab)
        atomic_fetch_add_explicit(&snapshot->slabs_in_hand, 1, memory_order_relaxed);
    latch_release(&snapshot->latch);
    if (!slab)
        return false;

    PAUSE("snapshot.slab");
    for (uint32_t i = 0; i < table->rows.slab_objects; i++)
        snapshot_preserve(thread, table, slab_object(&table->rows, slab, i), snapshot->last_id);
    slab_unpin(&table->rows, slab);
    atomic_fetch_sub_explicit(&snapshot->slabs_in_hand, 1, memory_order_release);
    return true;
}

static void gather_partial_images(struct store *store)
{
    for (struct store_thread *thread = store_threads(store); thread; thread = thread->next) {
        latch_acquire(&thread->image_latch);
        hand_over(thread);
        latch_release(&thread->image_latch);
    }
}

struct image *snapshot_next(struct store_thread *thread)
{
    struct snapshot *snapshot = &thread->store->snapshot;
    do {
        struct image *image = take_full(snapshot);
        if (image)
            return image;
    } while (copy_next_slab(thread));

    /* Pairs with the decrement: once no slab is in hand, every row is in some image. */
    for (unsigned steps = 0; atomic_load_explicit(&snapshot->slabs_in_hand, memory_order_acquire);)
        wait_a_little(&steps);
    gather_partial_images(thread->store);
    return take_full(snapshot);
}

bool snapshot_end(struct store *store)
{
    struct snapshot *snapshot = &store->snapshot;
    atomic_store_explicit(&snapshot->id, 0, memory_order_release);
    slab_walk_stop(&snapshot->walk);
    gather_partial_images(store);
    bool complete = !atomic_load_explicit(&snapshot->incomplete, memory_order_relaxed);
    for (struct image *image; (image = take_full(snapshot)); complete = false)
        free(image);
    return complete;
}

void snapshot_throttle(struct snapshot *snapshot)
{
    for (unsigned steps = 0;
         counter_get(&snapshot->backlog_bytes) > counter_get(&snapshot->backlog_limit);)
        wait_a_little(&steps);
}
