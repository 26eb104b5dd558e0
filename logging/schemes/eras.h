/*
 * A coarse clock over all logs, by which one number can stand for a whole LV.
 *
 * Whoever ends an era counts on first, and then notes every log's next LSN. So a thread that reads
 * era e knows that each LSN which it has heard of is at most that note, the *end* of e.
 *
 * The floor is a copy of PLV, and the floor's era is the last one whose end is under it. What is
 * under the floor may be forgotten, since every later record covers the floor: it rises only after
 * its version has, and a worker that sees a new version starts its LVs from a new copy of PLV.
 */
#pragma once

#include "logging/log.h"

#define KEPT_ERAS 512

struct eras {
    const struct log_set *logs;

    alignas(CACHE_LINE) _Atomic uint64_t now; /* from 1 */
    _Atomic uint64_t floor_era, floor_version;
    alignas(CACHE_LINE) uint64_t floor[MAX_LOGS];

    /* For each era that is kept, its number and then its end. Both only rise. */
    uint64_t ends[KEPT_ERAS * (MAX_LOGS + CACHE_LINE / sizeof(uint64_t))];
};

/* Sets zeroed eras up. */
void eras_init(struct eras *eras, const struct log_set *logs);

static inline uint64_t eras_now(const struct eras *eras)
{
    /* Pairs with the increment in eras_end, as the reservations do with its loads. */
    return atomic_load_explicit(&eras->now, memory_order_seq_cst);
}

/* These three pair with raise_floor: whoever relies on the floor has also seen its version. */

static inline uint64_t eras_floor_version(const struct eras *eras)
{
    return atomic_load_explicit(&eras->floor_version, memory_order_acquire);
}

static inline uint64_t eras_floor_era(const struct eras *eras)
{
    return atomic_load_explicit(&eras->floor_era, memory_order_acquire);
}

static inline uint64_t eras_floor_lsn(const struct eras *eras, uint32_t lane)
{
    return __atomic_load_n(&eras->floor[lane], __ATOMIC_ACQUIRE);
}

/* Any thread may, at any time. It never waits. Now and then it raises the floor too. */
void eras_end(struct eras *eras);

/* An LSN that has been reserved, and is at least all that the log had given out in that era. */
uint64_t eras_bound(const struct eras *eras, uint64_t era, uint32_t lane);
