/* XXH3, 64 bits. Its values are part of the on-disk format. */
#pragma once

#include "platform/base.h"

uint64_t checksum(const void *bytes, size_t size, uint64_t seed);

#ifdef __x86_64__
/* The same value, for CPUs with AVX2. checksum calls it where it can. */
uint64_t checksum_avx2(const void *bytes, size_t size, uint64_t seed);
#endif
