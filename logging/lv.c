/*
 * The LV kernels. Each is compiled for its own instruction set and chosen at run time.
 *
 * A vector load or store moves each aligned 64-bit lane whole, on x86-64 and on ARM64, which is
 * all that lv.h asks. C has no name for that, so ThreadSanitizer is told to look away.
 */
#include "logging/lv.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

/* The scalar kernels also finish the others' tails. Atomic accesses are never vectorized. */

ALWAYS_INLINE void fold_from(uint32_t i, uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    for (; i < lanes; i++)
        into[i] = max_u64(into[i], lv_lane(from, i));
}

ALWAYS_INLINE uint64_t above_from(uint32_t i, const uint64_t *lv, const uint64_t *bound,
                                  uint32_t lanes)
{
    uint64_t above = 0;
    for (; i < lanes; i++)
        above |= (uint64_t)(lv_lane(lv, i) > lv_lane(bound, i)) << i;
    return above;
}

static void fold_scalar(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    fold_from(0, into, from, lanes);
}

static uint64_t above_scalar(const uint64_t *lv, const uint64_t *bound, uint32_t lanes)
{
    return above_from(0, lv, bound, lanes);
}

ALWAYS_INLINE void copy_from(uint32_t i, uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    for (; i < lanes; i++)
        __atomic_store_n(&into[i], lv_lane(from, i), __ATOMIC_RELAXED);
}

static void copy_scalar(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    copy_from(0, into, from, lanes);
}

/* Keeps the compiler from turning a loop into memcpy, which may move single bytes. */
#define KEEP_LOOP() __asm__ volatile("" ::: "memory")

#if defined(__x86_64__)

#define AVX2 __attribute__((target("avx2"))) RACY_READS
#define AVX512 __attribute__((target("avx512f"))) RACY_READS

AVX2 static inline __m256i load4(const uint64_t *lanes)
{
    return _mm256_loadu_si256((const __m256i *)lanes);
}

/* AVX2 compares only signed lanes, which is enough below 2^63. */
AVX2 static inline void fold4(uint64_t *into, const uint64_t *from)
{
    __m256i a = load4(into), b = load4(from);
    /* `from` may change, so the comparison and the choice must see one load of it. */
    __asm__("" : "+x"(a), "+x"(b));
    __m256i change = _mm256_and_si256(_mm256_xor_si256(a, b), _mm256_cmpgt_epi64(b, a));
    _mm256_storeu_si256((__m256i *)into, _mm256_xor_si256(a, change));
}

AVX2 static void fold_avx2(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    size_t i = 0;
    for (; i + 16 <= lanes; i += 16) {
        fold4(into + i, from + i);
        fold4(into + i + 4, from + i + 4);
        fold4(into + i + 8, from + i + 8);
        fold4(into + i + 12, from + i + 12);
    }
    for (; i + 4 <= lanes; i += 4)
        fold4(into + i, from + i);
    fold_from((uint32_t)i, into, from, lanes);
}

AVX2 static inline uint64_t above4(const uint64_t *lv, const uint64_t *bound)
{
    /* The sign of the difference is the comparison. */
    return (uint32_t)_mm256_movemask_pd(
        _mm256_castsi256_pd(_mm256_sub_epi64(load4(bound), load4(lv))));
}

AVX2 static uint64_t above_avx2(const uint64_t *lv, const uint64_t *bound, uint32_t lanes)
{
    uint64_t above = 0;
    size_t i = 0;
    for (; i + 16 <= lanes; i += 16)
        above |=
            (above4(lv + i, bound + i) | above4(lv + i + 4, bound + i + 4) << 4 |
             above4(lv + i + 8, bound + i + 8) << 8 | above4(lv + i + 12, bound + i + 12) << 12)
            << i;
    for (; i + 4 <= lanes; i += 4)
        above |= above4(lv + i, bound + i) << i;
    return above | above_from((uint32_t)i, lv, bound, lanes);
}

AVX2 static void copy_avx2(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    size_t i = 0;
#pragma GCC unroll 4
    for (; i + 4 <= lanes; i += 4) {
        _mm256_storeu_si256((__m256i *)(into + i), load4(from + i));
        KEEP_LOOP();
    }
    copy_from((uint32_t)i, into, from, lanes);
}

/* The lanes that are left after whole vectors of eight. */
static inline __mmask8 tail_mask(uint32_t lanes)
{
    return (__mmask8)((1U << lanes % 8) - 1);
}

AVX512 static void fold_avx512(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    size_t i = 0;
    for (; i + 8 <= lanes; i += 8)
        _mm512_storeu_si512(
            into + i, _mm512_max_epu64(_mm512_loadu_si512(into + i), _mm512_loadu_si512(from + i)));
    __mmask8 tail = tail_mask(lanes);
    if (tail)
        _mm512_mask_storeu_epi64(into + i, tail,
                                 _mm512_max_epu64(_mm512_maskz_loadu_epi64(tail, into + i),
                                                  _mm512_maskz_loadu_epi64(tail, from + i)));
}

AVX512 static uint64_t above_avx512(const uint64_t *lv, const uint64_t *bound, uint32_t lanes)
{
    uint64_t above = 0;
    size_t i = lanes & ~7U;
    __mmask8 tail = tail_mask(lanes);
    if (tail)
        above = _mm512_cmpgt_epu64_mask(_mm512_maskz_loadu_epi64(tail, lv + i),
                                        _mm512_maskz_loadu_epi64(tail, bound + i));
    for (; i > 0; i -= 8)
        above = above << 8 | _mm512_cmpgt_epu64_mask(_mm512_loadu_si512(lv + i - 8),
                                                     _mm512_loadu_si512(bound + i - 8));
    return above;
}

AVX512 static void copy_avx512(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    size_t i = 0;
    for (; i + 8 <= lanes; i += 8) {
        _mm512_storeu_si512(into + i, _mm512_loadu_si512(from + i));
        KEEP_LOOP();
    }
    __mmask8 tail = tail_mask(lanes);
    if (tail)
        _mm512_mask_storeu_epi64(into + i, tail, _mm512_maskz_loadu_epi64(tail, from + i));
}

static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2");
}

static bool has_avx512(void)
{
    return __builtin_cpu_supports("avx512f");
}

#elif defined(__aarch64__)

RACY_READS static void fold_neon(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    uint32_t i = 0;
    for (; i + 2 <= lanes; i += 2) {
        uint64x2_t a = vld1q_u64(into + i), b = vld1q_u64(from + i);
        vst1q_u64(into + i, vbslq_u64(vcgtq_u64(b, a), b, a));
    }
    fold_from(i, into, from, lanes);
}

RACY_READS static uint64_t above_neon(const uint64_t *lv, const uint64_t *bound, uint32_t lanes)
{
    uint64x2_t above = vdupq_n_u64(0), bits = {1, 2};
    uint32_t i = 0;
    for (; i + 2 <= lanes; i += 2, bits = vshlq_n_u64(bits, 2))
        above = vbslq_u64(bits, vcgtq_u64(vld1q_u64(lv + i), vld1q_u64(bound + i)), above);
    return vaddvq_u64(above) | above_from(i, lv, bound, lanes);
}

RACY_READS static void copy_neon(uint64_t *into, const uint64_t *from, uint32_t lanes)
{
    uint32_t i = 0;
    for (; i + 2 <= lanes; i += 2) {
        vst1q_u64(into + i, vld1q_u64(from + i));
        KEEP_LOOP();
    }
    copy_from(i, into, from, lanes);
}

#endif

/* Best first. */
static const struct {
    struct lv_kernels kernels;
    bool (*supported)(void); /* NULL: by every CPU of the family */
} choices[] = {
#if defined(__x86_64__)
    {{"avx512", fold_avx512, above_avx512, copy_avx512}, has_avx512},
    {{"avx2", fold_avx2, above_avx2, copy_avx2}, has_avx2},
#elif defined(__aarch64__)
    {{"neon", fold_neon, above_neon, copy_neon}, NULL},
#endif
    {{"off", fold_scalar, above_scalar, copy_scalar}, NULL},
};

const struct lv_kernels *lv_kernels_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if ((strcmp(name, "auto") == 0 || strcmp(name, choices[i].kernels.name) == 0) &&
            (!choices[i].supported || choices[i].supported()))
            return &choices[i].kernels;
    return NULL;
}
