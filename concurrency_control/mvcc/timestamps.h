/*
 * MVCC's clock, and the oldest time that any worker may still read as of.
 *
 * A commit does not move the clock. Once its rows are locked, it reads the clock and takes the next
 * time as its timestamp, so many commits share one. The clock moves only when somebody wants to read
 * as of that time, and until then its cache line stays in every core's cache.
 *
 * Nobody reads as of a time that the clock has not reached. Two things follow:
 *
 *   - Every commit with a timestamp up to a read time had locked its rows before the reading began,
 *     and every later one gets a higher timestamp. So the state as of that time never changes.
 *   - A commit's timestamp is above that of each version that it read or replaced. Whoever then
 *     overwrites what it read gets at least the same timestamp. So a replay that reads as of one time
 *     earlier sees just what the commit saw, whatever other commits share its timestamp.
 */
#pragma once

#include "platform/base.h"
#include "system/taurus.h"

struct oldest_read {
    alignas(CACHE_LINE) _Atomic uint64_t inverted; /* ~time, so that 0 is an idle worker */
};

/* Zeroed, no transaction has committed. */
struct timestamps {
    _Atomic uint32_t workers;
    alignas(CACHE_LINE) _Atomic uint64_t clock;
    _Atomic uint64_t latest; /* of the timestamps given; at most one above the clock */
    struct oldest_read oldest[TAURUS_MAX_WORKERS];
};

/* Gives a worker its word. Workers join one at a time, in the order of their numbers. */
struct oldest_read *timestamps_join(struct timestamps *timestamps, uint32_t worker);

static inline uint64_t timestamps_now(const struct timestamps *timestamps)
{
    return atomic_load_explicit(&timestamps->clock, memory_order_seq_cst);
}

/* For a commit that has locked its rows and fenced. */
static inline uint64_t timestamps_take(struct timestamps *timestamps)
{
    uint64_t timestamp = timestamps_now(timestamps) + 1;
    atomic_raise(&timestamps->latest, timestamp);
    return timestamp;
}

/* Returns a time to read as of, which is at least `time`. That is 0, or a timestamp. */
uint64_t timestamps_reach(struct timestamps *timestamps, uint64_t time);

/* Returns a time to read as of, which takes in every commit that has finished. */
uint64_t timestamps_reach_latest(struct timestamps *timestamps);

/* No transaction reads as of an earlier time, and all that are yet to log have later timestamps. */
uint64_t timestamps_horizon(struct timestamps *timestamps);
