/* Hashing and comparing fixed-width keys, without a call for the usual sizes. */
#pragma once

#include "platform/base.h"

static inline uint64_t key_word(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* All of a key shorter than 8 bytes, as one word. */
static inline uint64_t key_short(const uint8_t *key, uint32_t size)
{
    if (size < 4)
        return key[0] | (uint64_t)key[size / 2] << 8 | (uint64_t)key[size - 1] << 16;
    uint32_t head, tail;
    memcpy(&head, key, sizeof head);
    memcpy(&tail, key + size - sizeof tail, sizeof tail);
    return head | (uint64_t)tail << 32;
}

static inline uint64_t key_mix(uint64_t x)
{
    x *= UINT64_C(0x9e3779b97f4a7c15);
    x ^= x >> 32;
    x *= UINT64_C(0xd6e8feb86659fd93);
    return x ^ x >> 32;
}

static inline uint64_t key_hash(const uint8_t *key, uint32_t size)
{
    if (size < 8)
        return key_mix(key_short(key, size));
    uint64_t hash = 0;
    for (uint32_t at = 0; at + 8 < size; at += 8)
        hash = key_mix(hash ^ key_word(key + at));
    /* Big-endian counters vary in their last bytes, which the swap makes the low ones. */
    return key_mix(hash ^ __builtin_bswap64(key_word(key + size - 8)));
}

static inline bool key_equal(const uint8_t *a, const uint8_t *b, uint32_t size)
{
    if (size < 8)
        return key_short(a, size) == key_short(b, size);
    for (uint32_t at = 0; at + 8 < size; at += 8)
        if (key_word(a + at) != key_word(b + at))
            return false;
    return key_word(a + size - 8) == key_word(b + size - 8);
}
