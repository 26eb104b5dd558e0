/*
 * Seeded random numbers for the workloads: fast, and the same on every machine. Loaders and
 * procedures depend on these values, so they are part of the on-disk format.
 */
#pragma once

#include "platform/base.h"

/* The odd number nearest to 2^64 divided by the golden ratio. */
#define RANDOM_STEP UINT64_C(0x9e3779b97f4a7c15)

/* A one-to-one hash, in which each bit of the input affects all (SplitMix64's constants). */
static inline uint64_t random_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

/* Maps 64 random bits to [0, bound), with a bias of at most bound / 2^64. */
static inline uint64_t random_scale(uint64_t bits, uint64_t bound)
{
    return (uint64_t)(((unsigned __int128)bits * bound) >> 64);
}

/* A counter, hashed by one wide multiplication. Its period is 2^64. */
struct random {
    uint64_t state;
};

/* Each pair of seed and stream (a worker, a row) gives a sequence of its own. */
static inline struct random random_new(uint64_t seed, uint64_t stream)
{
    return (struct random){random_mix(random_mix(seed + RANDOM_STEP) + stream)};
}

static inline uint64_t random_next(struct random *random)
{
    uint64_t count = random->state += RANDOM_STEP;
    unsigned __int128 product = (unsigned __int128)count * (count ^ UINT64_C(0xe7037ed1a0b428db));
    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

/* In [0, bound). */
static inline uint64_t random_below(struct random *random, uint64_t bound)
{
    return random_scale(random_next(random), bound);
}

/* In [low, high], both included. */
static inline uint64_t random_between(struct random *random, uint64_t low, uint64_t high)
{
    return low + random_below(random, high - low + 1);
}

static inline bool random_chance(struct random *random, uint32_t percent)
{
    return random_below(random, 100) < percent;
}

/* In [0, 1). */
static inline double random_unit(struct random *random)
{
    return (double)(int64_t)(random_next(random) >> 11) * 0x1p-53;
}
