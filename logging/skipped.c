#include "logging/skipped.h"

#include <stdlib.h>

/* How many are below that LSN. The caller has the latch. */
static size_t place_of(const struct skipped *skipped, uint64_t lsn)
{
    size_t low = 0, high = atomic_load_explicit(&skipped->count, memory_order_relaxed);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (skipped->lsns[middle] < lsn)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Threads finish a log nearly in its order, so few LSNs have to move. */
static bool insert(struct skipped *skipped, uint64_t lsn)
{
    size_t count = atomic_load_explicit(&skipped->count, memory_order_relaxed);
    if (count == skipped->capacity) {
        uint64_t *lsns = reallocarray(skipped->lsns, 2 * count + 64, sizeof *lsns);
        if (!lsns)
            return false;
        skipped->lsns = lsns;
        skipped->capacity = 2 * count + 64;
    }
    size_t place = place_of(skipped, lsn);
    memmove(skipped->lsns + place + 1, skipped->lsns + place, (count - place) * sizeof lsn);
    skipped->lsns[place] = lsn;
    atomic_store_explicit(&skipped->count, count + 1, memory_order_relaxed);
    return true;
}

bool skipped_add(struct skipped *skipped, uint64_t lsn)
{
    latch_acquire(&skipped->latch);
    bool added = insert(skipped, lsn);
    latch_release(&skipped->latch);
    return added;
}

bool skipped_has(struct skipped *skipped, uint64_t lsn)
{
    /* Whoever knows that the record has finished also sees the count that it raised. */
    if (LIKELY(!atomic_load_explicit(&skipped->count, memory_order_relaxed)))
        return false;
    latch_acquire(&skipped->latch);
    size_t place = place_of(skipped, lsn);
    bool has = place < atomic_load_explicit(&skipped->count, memory_order_relaxed) &&
               skipped->lsns[place] == lsn;
    latch_release(&skipped->latch);
    return has;
}
