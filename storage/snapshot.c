#include "storage/snapshot.h"

#include "platform/pause.h"
#include "storage/store.h"

#include <stdlib.h>

#define IMAGE_BYTES (1000 * KIB)
#define SMALLEST_BACKLOG (8 * MIB)
#define BACKLOG_SHARE 16 /* of the store's memory */
#define BEING_SAVED 1    /* added to the id in row.saved */

void snapshot_begin(struct store *store, const struct row_encoder *encoder)
{
    struct snapshot *snapshot = &store->snapshot;
    assert(!snapshot_id(snapshot) && !snapshot->full);
    snapshot->encoder = encoder;
    snapshot->next_table = store->first_table;
    snapshot->last_id = snapshot->last_id % (UINT32_MAX - 1) + 2;
    uint64_t used = store_used_bytes(store);
    atomic_store_explicit(&snapshot->backlog_limit, max_u64(used / BACKLOG_SHARE, SMALLEST_BACKLOG),
                          memory_order_relaxed);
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
    atomic_fetch_add_explicit(&snapshot->backlog_bytes, thread->image->capacity,
                              memory_order_relaxed);
    latch_release(&snapshot->latch);
    thread->image = NULL;
}

static void copy_row(struct store_thread *thread, struct table *table, struct row *row)
{
    const struct row_encoder *encoder = thread->store->snapshot.encoder;
    size_t bytes = encoder->size(table, row);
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
    encoder->put(thread->image->bytes + thread->image->size, table, row);
    thread->image->size += bytes;
}

void snapshot_preserve(struct store_thread *thread, struct table *table, struct row *row,
                       uint32_t id)
{
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        /* Pairs with the store below: the copy is made before the row changes. */
        uint32_t saved = atomic_load_explicit(&row->saved, memory_order_acquire);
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
        atomic_fetch_sub_explicit(&snapshot->backlog_bytes, image->capacity, memory_order_relaxed);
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
    while (!snapshot->walk.next && snapshot->next_table) {
        snapshot->table = snapshot->next_table;
        snapshot->next_table = snapshot->table->next;
        slab_walk_start(&snapshot->walk, &snapshot->table->rows);
    }
    struct slab *slab = snapshot->walk.next ? slab_walk_next(&snapshot->walk) : NULL;
    struct table *table = snapshot->table;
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
    for (unsigned steps = 0; atomic_load_explicit(&snapshot->backlog_bytes, memory_order_relaxed) >
                             atomic_load_explicit(&snapshot->backlog_limit, memory_order_relaxed);)
        wait_a_little(&steps);
}
