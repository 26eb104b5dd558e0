#include "storage/quiet.h"

#include "platform/pause.h"

/* Several writers may do this at once, so that none has to wait for another. */
static void wake(struct store_thread *thread, struct table *table)
{
    atomic_fetch_add_explicit(&thread->store->wakings, 1, memory_order_seq_cst);
    /* Pairs with a reader's commit, which marks its thread's slot, fences, and checks the count. */
    atomic_thread_fence(memory_order_seq_cst);
    PAUSE("quiet.waking");
    for (struct store_thread *other = store_threads(thread->store); other; other = other->next)
        thread->host.merge(thread->host.merge_context, table->quiet_slot, other->quiet_slot);
    atomic_store_explicit(&table->use, TABLE_WOKEN, memory_order_release);
}

bool quiet_note_write(struct store_thread *thread, struct table *table)
{
    enum table_use use = table_use(table);
    while (use == TABLE_UNWRITTEN || use == TABLE_QUIET) {
        enum table_use next = use == TABLE_QUIET ? TABLE_WAKING : TABLE_WRITTEN;
        if (atomic_compare_exchange_weak_explicit(&table->use, &use, next, memory_order_acq_rel,
                                                  memory_order_acquire))
            use = next;
    }
    if (use == TABLE_WAKING)
        wake(thread, table);
    return use != TABLE_WRITTEN;
}
