/*
 * LSN vectors: one 64-bit lane per log, unaligned, of exactly `lanes` lanes. LSNs are below 2^63.
 *
 * `from` and `bound` may be shared with threads that store to single lanes meanwhile. Each lane is
 * then read whole, old or new; callers order these reads with fences or acquires.
 */
#pragma once

#include "platform/base.h"

#define MAX_LOGS 64

/* Below this, inline scalar code beats a call. */
#define LV_SIMD_LANES 4

struct lv_kernels {
    const char *name; /* "off", "avx2", "avx512" or "neon" */
    void (*fold)(uint64_t *into, const uint64_t *from, uint32_t lanes);
    uint64_t (*above)(const uint64_t *lv, const uint64_t *bound, uint32_t lanes);
    void (*copy)(uint64_t *into, const uint64_t *from, uint32_t lanes); /* `into` may be shared */
};

/* The kernels of that name, or the best for "auto". NULL if unknown, or if this CPU lacks them. */
const struct lv_kernels *lv_kernels_named(const char *name);

/* The width of a database's LVs, and the code for it. */
struct lv_shape {
    uint32_t lanes;
    const struct lv_kernels *kernels;
};

/* Sets of lanes, or of logs, are words with a bit for each. */
#define FOR_EACH_LANE(lane, set)                                                                   \
    for (uint64_t lane##_left = (set), lane;                                                       \
         lane##_left && (lane = (uint64_t)__builtin_ctzll(lane##_left), true);                     \
         lane##_left &= lane##_left - 1)

static inline uint64_t lv_all_lanes(struct lv_shape shape)
{
    assert(shape.lanes >= 1 && shape.lanes <= MAX_LOGS);
    return UINT64_MAX >> (64 - shape.lanes);
}

static inline uint64_t lv_lane(const uint64_t *lv, uint32_t lane)
{
    return __atomic_load_n(&lv[lane], __ATOMIC_RELAXED);
}

/* into = max(into, from), lane by lane. */
static inline void lv_fold(struct lv_shape shape, uint64_t *into, const uint64_t *from)
{
    if (shape.lanes >= LV_SIMD_LANES) {
        shape.kernels->fold(into, from, shape.lanes);
        return;
    }
    for (uint32_t i = 0; i < shape.lanes; i++)
        into[i] = max_u64(into[i], lv_lane(from, i));
}

/* Bit i is set where lv[i] > bound[i], so 0 means lv <= bound. */
static inline uint64_t lv_above(struct lv_shape shape, const uint64_t *lv, const uint64_t *bound)
{
    if (shape.lanes >= LV_SIMD_LANES)
        return shape.kernels->above(lv, bound, shape.lanes);
    uint64_t above = 0;
    for (uint32_t i = 0; i < shape.lanes; i++)
        above |= (uint64_t)(lv_lane(lv, i) > lv_lane(bound, i)) << i;
    return above;
}

static inline void lv_copy(struct lv_shape shape, uint64_t *into, const uint64_t *from)
{
    if (shape.lanes >= LV_SIMD_LANES) {
        shape.kernels->copy(into, from, shape.lanes);
        return;
    }
    for (uint32_t i = 0; i < shape.lanes; i++)
        __atomic_store_n(&into[i], lv_lane(from, i), __ATOMIC_RELAXED);
}

/* The next two need only look at a set of lanes, and may look at all where that is quicker. */

static inline bool lv_kernel_pays(uint64_t set)
{
    for (int i = 1; i < LV_SIMD_LANES; i++)
        set &= set - 1;
    return set;
}

static inline void lv_fold_lanes(struct lv_shape shape, uint64_t *into, const uint64_t *from,
                                 uint64_t set)
{
    if (lv_kernel_pays(set)) {
        shape.kernels->fold(into, from, shape.lanes);
        return;
    }
    FOR_EACH_LANE (i, set)
        into[i] = max_u64(into[i], from[i]);
}

static inline uint64_t lv_above_lanes(struct lv_shape shape, const uint64_t *lv,
                                      const uint64_t *bound, uint64_t set)
{
    if (lv_kernel_pays(set))
        return shape.kernels->above(lv, bound, shape.lanes);
    uint64_t above = 0;
    FOR_EACH_LANE (i, set)
        above |= (uint64_t)(lv[i] > lv_lane(bound, i)) << i;
    return above;
}

/* lv_fold, for the only writer of an LV that others may be reading. */
static inline void lv_merge(struct lv_shape shape, uint64_t *into, const uint64_t *from)
{
    uint64_t merged[MAX_LOGS];
    lv_copy(shape, merged, into);
    lv_fold(shape, merged, from);
    lv_copy(shape, into, merged);
}

/* Raises one lane of a shared LV. */
static inline void lv_raise(uint64_t *lv, uint32_t lane, uint64_t lsn)
{
    atomic_raise((_Atomic uint64_t *)&lv[lane], lsn);
}
