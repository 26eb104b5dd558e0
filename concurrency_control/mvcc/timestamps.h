/* MVCC's clock, and the oldest time that any worker may still read as of. */
#pragma once

#include "platform/base.h"
#include "system/taurus.h"

struct oldest_read {
    alignas(CACHE_LINE) _Atomic uint64_t inverted; /* ~time, so that 0 is an idle worker */
};

/* Zeroed, no transaction has committed. */
struct timestamps {
    _Atomic uint32_t workers;
    alignas(CACHE_LINE) _Atomic uint64_t clock; /* the last commit timestamp */
    struct oldest_read oldest[TAURUS_MAX_WORKERS];
};

/* Gives a worker its word. Workers join one at a time, in the order of their numbers. */
struct oldest_read *timestamps_join(struct timestamps *timestamps, uint32_t worker);

static inline uint64_t timestamps_now(const struct timestamps *timestamps)
{
    /* Pairs with the increment by a committer, who has locked its rows by then. */
    return atomic_load_explicit(&timestamps->clock, memory_order_seq_cst);
}

/* No transaction reads as of an earlier time, and all that are yet to log have later timestamps. */
uint64_t timestamps_horizon(const struct timestamps *timestamps);
