#include "concurrency_control/mvcc/timestamps.h"

struct oldest_read *timestamps_join(struct timestamps *timestamps, uint32_t worker)
{
    /* Pairs with timestamps_horizon. */
    atomic_store_explicit(&timestamps->workers, worker + 1, memory_order_seq_cst);
    return &timestamps->oldest[worker];
}

uint64_t timestamps_horizon(const struct timestamps *timestamps)
{
    /* The clock first: a worker that looks idle below will start from this time or a later one. */
    uint64_t horizon = timestamps_now(timestamps);
    uint32_t workers = atomic_load_explicit(&timestamps->workers, memory_order_seq_cst);
    for (uint32_t i = 0; i < workers; i++)
        horizon = min_u64(
            horizon, ~atomic_load_explicit(&timestamps->oldest[i].inverted, memory_order_seq_cst));
    return horizon;
}
