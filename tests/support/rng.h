/* Seeded choices, and a hash for what transactions see. */
#pragma once

#include "platform/base.h"

struct rng {
    uint64_t state;
};

/* Folds value into hash. The order of values matters. */
static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    uint64_t x = (hash ^ (hash >> 29)) * UINT64_C(0x9e3779b97f4a7c15) + value + 1;
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

static inline uint64_t rng_next(struct rng *rng)
{
    rng->state = mix(rng->state, 0);
    return rng->state;
}

static inline uint32_t rng_below(struct rng *rng, uint64_t bound)
{
    return (uint32_t)(rng_next(rng) % bound);
}

static inline bool rng_one_in(struct rng *rng, uint32_t n)
{
    return rng_below(rng, n) == 0;
}

/* One of the arguments, which have the given type. */
#define RNG_PICK(rng, type, ...)                                                                   \
    ((type[]){__VA_ARGS__}[rng_below(rng, sizeof((type[]){__VA_ARGS__}) / sizeof(type))])
