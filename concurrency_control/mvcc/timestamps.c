#include "concurrency_control/mvcc/timestamps.h"

struct oldest_read *timestamps_join(struct timestamps *timestamps, uint32_t worker)
{
    /* Pairs with timestamps_horizon. */
    atomic_store_explicit(&timestamps->workers, worker + 1, memory_order_seq_cst);
    return &timestamps->oldest[worker];
}

uint64_t timestamps_reach(struct timestamps *timestamps, uint64_t time)
{
    uint64_t now = timestamps_now(timestamps);
    /* mutant: raise-clock */
    while (now < time &&
           !atomic_compare_exchange_weak_explicit(&timestamps->clock, &now, time,
                                                  memory_order_seq_cst, memory_order_seq_cst)) {
    }
    /* Pairs with the fence after a commit's locking: if it read an earlier time, its locks are seen. */
    atomic_thread_fence(memory_order_seq_cst);
    return max_u64(now, time);
}

uint64_t timestamps_reach_latest(struct timestamps *timestamps)
{
    return timestamps_reach(timestamps,
                            atomic_load_explicit(&timestamps->latest, memory_order_seq_cst));
}

uint64_t timestamps_horizon(struct timestamps *timestamps)
{
    /* The clock first: a worker that looks idle below will start from this time or a later one. */
    uint64_t horizon = timestamps_reach_latest(timestamps);
    uint32_t workers = atomic_load_explicit(&timestamps->workers, memory_order_seq_cst);
    for (uint32_t i = 0; i < workers; i++)
        horizon = min_u64(
            horizon, ~atomic_load_explicit(&timestamps->oldest[i].inverted, memory_order_seq_cst));
    return horizon;
}
