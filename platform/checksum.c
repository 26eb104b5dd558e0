#include "platform/checksum.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#if XXH_VERSION_NUMBER < 800
#error "Taurus needs xxHash 0.8 or later: before that, XXH3 gives other values than those on disk"
#endif

uint64_t checksum(const void *bytes, size_t size, uint64_t seed)
{
#ifdef __x86_64__
    /* Shorter inputs take no vector code. */
    if (size > XXH3_MIDSIZE_MAX && __builtin_cpu_supports("avx2"))
        return checksum_avx2(bytes, size, seed);
#endif
    return XXH3_64bits_withSeed(bytes, size, seed);
}
