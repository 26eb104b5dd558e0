/*
 * xxHash compiled a second time, so that a portable build still checksums at AVX2's speed.
 *
 * libxxhash has a dispatcher of its own, XXH3_64bits_withSeed_dispatch, but it is not used here.
 * Debian 12's build of it returns with the upper halves of the vector registers in use, which slows
 * later SSE code on Intel CPUs, and the static library does not have it at all.
 */
#include "platform/checksum.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <stdlib.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define XXH_INLINE_ALL
#define XXH_VECTOR 2 /* AVX2 */
#include <xxhash.h>

uint64_t checksum_avx2(const void *bytes, size_t size, uint64_t seed)
{
    uint64_t sum = XXH3_64bits_withSeed(bytes, size, seed);
    /*
     * gcc leaves this out here. On Intel CPUs, each later switch between SSE and AVX code would
     * stall, in this thread and in those that it starts.
     */
    _mm256_zeroupper();
    return sum;
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
