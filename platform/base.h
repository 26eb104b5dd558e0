/* Small things that every folder uses. */
#pragma once

#include "platform/simulated.h"

#include <assert.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define CACHE_LINE 64
#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)
#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)

#define LIKELY(x) __builtin_expect(!!(x), 1)
#define UNLIKELY(x) __builtin_expect(!!(x), 0)
#define NEVER_INLINE static __attribute__((noinline, unused))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#ifdef TAURUS_TESTING
#define TESTING 1
#else
#define TESTING 0
#endif

/* `assert` holds in every build. This is for invariants that cost too much on a hot path. */
#define test_assert(condition) assert(!TESTING || (condition))

/* Whether ASan or TSan is on. gcc and clang say so in different ways. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNDER_SANITIZER 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define UNDER_SANITIZER 1
#endif
#endif

/* A sanitizer would instrument every copy, which makes its build several times slower. */
#ifdef UNDER_SANITIZER
#define ALWAYS_INLINE static inline
#else
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(void *) == 8,
              "Taurus needs a 64-bit little-endian machine");

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* unit is a power of two. */
static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) & ~(unit - 1);
}

/* The least that is at least `value`, which is from 2 to 2^63. */
static inline uint64_t next_power_of_two(uint64_t value)
{
    return UINT64_C(1) << (64 - __builtin_clzll(value - 1));
}

ALWAYS_INLINE void prefetch_for_read(const void *address)
{
#if SIMULATED
    simulated_prefetch(address, false);
#else
    __builtin_prefetch(address);
#endif
}

/* Also takes the line from other cores. On x86-64, a portable build's builtin would only read it. */
static inline void prefetch_for_write(const void *address)
{
#if SIMULATED
    simulated_prefetch(address, true);
#elif defined(__x86_64__)
    __asm__ volatile("prefetchw (%0)" : : "r"(address)); /* a no-op on CPUs that lack it */
#else
    __builtin_prefetch(address, 1);
#endif
}

/* Raises *word to at least value. Callers order it with a fence or a later release. */
static inline void atomic_raise(_Atomic uint64_t *word, uint64_t value)
{
    uint64_t seen = atomic_load_explicit(word, memory_order_relaxed);
    while (seen < value && !atomic_compare_exchange_weak_explicit(
                               word, &seen, value, memory_order_relaxed, memory_order_relaxed)) {
    }
}

/*
 * A statistic, which any thread may read. Its operations order nothing, so it is a type of its own:
 * state that a protocol relies on is an atomic, and each use of it names its memory order.
 */
typedef struct {
    _Atomic uint64_t value;
} counter;

static inline uint64_t counter_get(const counter *c)
{
    return atomic_load_explicit(&c->value, memory_order_relaxed);
}

static inline void counter_set(counter *c, uint64_t value)
{
    atomic_store_explicit(&c->value, value, memory_order_relaxed);
}

/* For one that has one writer at a time. */
static inline void counter_add(counter *c, uint64_t amount)
{
    counter_set(c, counter_get(c) + amount);
}

/* For one that has several. */
static inline void counter_add_shared(counter *c, uint64_t amount)
{
    atomic_fetch_add_explicit(&c->value, amount, memory_order_relaxed);
}

#if defined(__SANITIZE_THREAD__)
#define UNDER_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define UNDER_TSAN 1
#endif
#endif

/* Marks a function whose reads may race with a writer, and are checked against a version after. */
#ifdef UNDER_TSAN
#define RACY_READS __attribute__((no_sanitize("thread")))
#else
#define RACY_READS
#endif

/* memcpy for such reads. ThreadSanitizer intercepts memcpy itself, so there it is a loop. */
RACY_READS static inline void copy_racy(void *to, const void *from, size_t size)
{
#ifdef UNDER_TSAN
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)to)[i] = ((const volatile uint8_t *)from)[i];
#else
    memcpy(to, from, size);
#endif
}
