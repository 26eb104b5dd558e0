/*
 * Reading and making the bytes of fields. Logs replay through these functions, so their results
 * are part of the on-disk format, and are the same with any width of vector.
 */
#pragma once

#include "benchmarks/random.h"

#define FIRST_LETTER '0'
#define LETTER_COUNT 64
#define EACH_BYTE UINT64_C(0x0101010101010101)

/* Turns a word, or a vector of them, into printable text. */
#define LETTERS(words) (((words) & (EACH_BYTE * (LETTER_COUNT - 1))) + EACH_BYTE * FIRST_LETTER)

typedef uint64_t four_words __attribute__((vector_size(32), aligned(1), may_alias));

/*
 * Defines `name`_for_cpu(), which gives the procedure `name`, an ALWAYS_INLINE function, as
 * compiled for the widest vectors that this CPU has.
 */
#if defined(__x86_64__)
#define WIDE_TARGET __attribute__((target("avx2")))
#define HAS_WIDE_TARGET() __builtin_cpu_supports("avx2")
#else
#define WIDE_TARGET
#define HAS_WIDE_TARGET() false
#endif
#define PROCEDURE_FOR_CPU(name)                                                                    \
    WIDE_TARGET static taurus_status name##_wide(taurus_txn *txn, const void *args, size_t size,   \
                                                 void *context)                                    \
    {                                                                                              \
        return name(txn, args, size, context);                                                     \
    }                                                                                              \
    static taurus_procedure_fn *name##_for_cpu(void)                                               \
    {                                                                                              \
        return HAS_WIDE_TARGET() ? name##_wide : name;                                             \
    }

/* The sum of the bytes as little-endian words, the last one padded with zeros. */
ALWAYS_INLINE uint64_t value_sum(const uint8_t *bytes, size_t size)
{
    four_words even = {0}, odd = {0};
    for (; size >= 128; bytes += 128, size -= 128) {
        const four_words *block = (const four_words *)bytes;
        even += block[0] + block[2];
        odd += block[1] + block[3];
    }
    for (; size >= 32; bytes += 32, size -= 32)
        even += *(const four_words *)bytes;
    even += odd;

    uint64_t sum = even[0] + even[1] + even[2] + even[3];
    for (; size >= 8; bytes += 8, size -= 8) {
        uint64_t word;
        memcpy(&word, bytes, sizeof word);
        sum += word;
    }
    for (size_t i = 0; i < size; i++)
        sum += (uint64_t)bytes[i] << (8 * i);
    return sum;
}

/* Makes text from the words seed, seed + stride, seed + 2 * stride and so on. */
ALWAYS_INLINE void value_fill(uint8_t *bytes, size_t size, uint64_t seed)
{
    uint64_t stride = (seed ^ (seed >> 29)) * RANDOM_STEP;
    four_words words = {seed, seed + stride, seed + 2 * stride, seed + 3 * stride};
    for (; size >= 32; bytes += 32, size -= 32, seed += 4 * stride) {
        *(four_words *)bytes = LETTERS(words);
        words += 4 * stride;
    }
    for (; size >= 8; bytes += 8, size -= 8, seed += stride) {
        uint64_t word = LETTERS(seed);
        memcpy(bytes, &word, sizeof word);
    }
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(LETTERS(seed) >> (8 * i));
}

/* Adds bytes to what a transaction has seen. They are read even if it then writes nothing. */
ALWAYS_INLINE uint64_t value_read(uint64_t seen, const void *bytes, size_t size)
{
    seen = random_mix(seen + value_sum(bytes, size));
    __asm__ volatile("" : : "r"(seen));
    return seen;
}

/* Replaces bytes by a value that follows from them and from all that was seen before. */
ALWAYS_INLINE uint64_t value_replace(uint64_t seen, void *bytes, size_t size)
{
    seen = value_read(seen, bytes, size);
    value_fill(bytes, size, seen);
    return seen;
}
