/*
 * The functions that gcc calls, under -fsanitize=thread, for each access to memory. The simulator
 * defines them in place of ThreadSanitizer's library.
 *
 * A model includes this in one file, and defines the functions declared here. Each may end the
 * fiber's turn. `site` is the return address in the program, and `order` is a memory_order.
 */
#pragma once

#include "platform/base.h"

/* Before an access that is not atomic. `hook` is the function that the program called. */
ALWAYS_INLINE void model_access(const void *address, size_t size, bool write, void *site,
                                void *hook);

/* Performs an atomic load. */
static uint64_t model_load(const void *address, size_t size, int order, void *site);

/* Before an atomic store, or a read-modify-write, which follows with no other fiber in between. */
static void model_write(void *address, size_t size, int order, bool reads, void *site);

/* After either of those has changed the word. */
ALWAYS_INLINE void model_wrote(const void *address, size_t size);

static void model_fence(int order, void *site);

/* Before a block operation. `from` is NULL for memset, and `to` for each side of memcmp. */
static void model_block(void *to, const void *from, size_t size, void *site);

#define SITE __builtin_return_address(0)

/* Only the compiler refers to these, so each is its own prototype. */
#define HOOK(type, name, ...)                                                                      \
    type name(__VA_ARGS__);                                                                        \
    type name(__VA_ARGS__)

#define PLAIN_HOOKS(size)                                                                          \
    HOOK(void, __tsan_read##size, void *address)                                                   \
    {                                                                                              \
        model_access(address, size, false, SITE, __tsan_read##size);                               \
    }                                                                                              \
    HOOK(void, __tsan_write##size, void *address)                                                  \
    {                                                                                              \
        model_access(address, size, true, SITE, __tsan_write##size);                               \
    }

#define UPDATE_HOOK(bits, name, result)                                                            \
    HOOK(uint##bits##_t, __tsan_atomic##bits##_##name, uint##bits##_t *address,                    \
         uint##bits##_t value, int order)                                                          \
    {                                                                                              \
        model_write(address, sizeof value, order, true, SITE);                                     \
        uint##bits##_t old = *address;                                                             \
        *address = (uint##bits##_t)(result);                                                       \
        model_wrote(address, sizeof value);                                                        \
        return old;                                                                                \
    }

#define COMPARE_HOOK(bits, name)                                                                   \
    HOOK(bool, __tsan_atomic##bits##_compare_exchange_##name, uint##bits##_t *address,             \
         uint##bits##_t *expected, uint##bits##_t value, int order, int failure_order)             \
    {                                                                                              \
        model_write(address, sizeof value, order, true, SITE);                                     \
        bool equal = *address == *expected;                                                        \
        *expected = *address;                                                                      \
        if (equal) {                                                                               \
            *address = value;                                                                      \
            model_wrote(address, sizeof value);                                                    \
        }                                                                                          \
        return equal;                                                                              \
    }

#define ATOMIC_HOOKS(bits)                                                                         \
    HOOK(uint##bits##_t, __tsan_atomic##bits##_load, uint##bits##_t *address, int order)           \
    {                                                                                              \
        return (uint##bits##_t)model_load(address, sizeof *address, order, SITE);                  \
    }                                                                                              \
    HOOK(void, __tsan_atomic##bits##_store, uint##bits##_t *address, uint##bits##_t value,         \
         int order)                                                                                \
    {                                                                                              \
        model_write(address, sizeof value, order, false, SITE);                                    \
        *address = value;                                                                          \
        model_wrote(address, sizeof value);                                                        \
    }                                                                                              \
    UPDATE_HOOK(bits, exchange, value)                                                             \
    UPDATE_HOOK(bits, fetch_add, old + value)                                                      \
    UPDATE_HOOK(bits, fetch_sub, old - value)                                                      \
    UPDATE_HOOK(bits, fetch_and, (old & value))                                                    \
    UPDATE_HOOK(bits, fetch_or, old | value)                                                       \
    UPDATE_HOOK(bits, fetch_xor, old ^ value)                                                      \
    COMPARE_HOOK(bits, strong)                                                                     \
    COMPARE_HOOK(bits, weak)

PLAIN_HOOKS(1)
PLAIN_HOOKS(2)
PLAIN_HOOKS(4)
PLAIN_HOOKS(8)
PLAIN_HOOKS(16)
ATOMIC_HOOKS(8)
ATOMIC_HOOKS(16)
ATOMIC_HOOKS(32)
ATOMIC_HOOKS(64)

HOOK(void, __tsan_init, void)
{
}

HOOK(void, __tsan_read_range, void *address, size_t size)
{
    model_access(address, size, false, SITE, __tsan_read_range);
}

HOOK(void, __tsan_write_range, void *address, size_t size)
{
    model_access(address, size, true, SITE, __tsan_write_range);
}

HOOK(void, __tsan_atomic_thread_fence, int order)
{
    model_fence(order, SITE);
}

/* simulator/prelude.h sends the program's block operations here. */

HOOK(void *, simulated_memcpy, void *to, const void *from, size_t size)
{
    model_block(to, from, size, SITE);
    return memcpy(to, from, size);
}

HOOK(void *, simulated_memmove, void *to, const void *from, size_t size)
{
    model_block(to, from, size, SITE);
    return memmove(to, from, size);
}

HOOK(void *, simulated_memset, void *to, int byte, size_t size)
{
    model_block(to, NULL, size, SITE);
    return memset(to, byte, size);
}

HOOK(int, simulated_memcmp, const void *a, const void *b, size_t size)
{
    model_block(NULL, a, size, SITE);
    model_block(NULL, b, size, SITE);
    return memcmp(a, b, size);
}

static inline uint64_t value_at(const void *address, size_t size)
{
    return size == 8   ? *(const uint64_t *)address
           : size == 4 ? *(const uint32_t *)address
           : size == 2 ? *(const uint16_t *)address
                       : *(const uint8_t *)address;
}
