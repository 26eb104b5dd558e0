/* Every set of LV kernels, against the definitions, at every width. */
#include "logging/lv.h"
#include "tests/support/must.h"
#include "tests/support/rng.h"
#include "tests/support/testing.h"

#include <pthread.h>

#define SEED 20201013
#define UNTOUCHED UINT64_C(0x1234567812345678)

/* Close to the values where a 32-bit or a floating-point comparison goes wrong. */
static uint64_t random_lsn(struct rng *rng)
{
    if (rng_one_in(rng, 4))
        return rng_next(rng) >> 1;
    return RNG_PICK(rng, uint64_t, 0, (1ULL << 31) - 2, (1ULL << 32) - 2, 1ULL << 53,
                    (1ULL << 63) - 4) +
           rng_below(rng, 4);
}

static struct lv_shape shape_or_skip(const char *name, uint32_t lanes)
{
    struct lv_shape shape = {lanes, lv_kernels_named(name)};
    if (!shape.kernels) {
        print_message("this CPU lacks %s\n", name);
        skip();
    }
    return shape;
}

static void check_once(struct lv_shape shape, struct rng *rng)
{
    /* The inputs have their exact size, so that ASan sees a read past the end. */
    uint32_t lanes = shape.lanes;
    size_t bytes = lanes * sizeof(uint64_t);
    uint64_t *a = must_allocate(bytes), *b = must_allocate(bytes);
    uint64_t folded[MAX_LOGS], above = 0, room[MAX_LOGS + 16];
    for (uint32_t i = 0; i < lanes; i++) {
        a[i] = random_lsn(rng);
        b[i] = random_lsn(rng);
        folded[i] = a[i] > b[i] ? a[i] : b[i];
        above |= (uint64_t)(a[i] > b[i]) << i;
    }
    for (size_t i = 0; i < COUNT_OF(room); i++)
        room[i] = UNTOUCHED;
    size_t start = rng_below(rng, 8);

    assert_int_equal(lv_above(shape, a, b), above);
    assert_int_equal(shape.kernels->above(a, b, lanes), above);
    lv_copy(shape, room + start, a);
    lv_fold(shape, room + start, b);
    assert_memory_equal(room + start, folded, bytes);
    shape.kernels->copy(room + start, a, lanes);
    assert_memory_equal(room + start, a, bytes);
    shape.kernels->fold(room + start, b, lanes);
    assert_memory_equal(room + start, folded, bytes);
    for (size_t i = 0; i < COUNT_OF(room); i++)
        assert_true((i >= start && i < start + lanes) || room[i] == UNTOUCHED);
    free(a);
    free(b);
}

static void agrees_with_the_definitions(void **state)
{
    struct rng rng = {SEED};
    for (uint32_t lanes = 1; lanes <= MAX_LOGS; lanes++)
        for (int round = 0; round < 50; round++)
            check_once(shape_or_skip(*state, lanes), &rng);
}

#define RAISES 200000
#define BOTH_HALVES UINT64_C(0x100000001)

static void *raise_lanes(void *shared)
{
    for (uint64_t n = 1; n <= RAISES; n++)
        lv_raise(shared, n % MAX_LOGS, n * BOTH_HALVES);
    return NULL;
}

static void lanes_are_read_whole_while_they_rise(void **state)
{
    (void)state;
    struct lv_shape shape = shape_or_skip("auto", MAX_LOGS);
    uint64_t shared[MAX_LOGS] = {0}, own[MAX_LOGS] = {0};
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, raise_lanes, shared) == 0);
    while (own[RAISES % MAX_LOGS] < RAISES * BOTH_HALVES) {
        lv_fold(shape, own, shared);
        MUST(lv_above(shape, own, shared) == 0);
        for (uint32_t i = 0; i < MAX_LOGS; i++)
            MUST(own[i] % BOTH_HALVES == 0);
    }
    pthread_join(thread, NULL);
}

static void auto_is_the_best_that_the_cpu_has(void **state)
{
    (void)state;
    const char *const best_first[] = {"avx512", "avx2", "neon", "off"};
    size_t best = 0;
    while (best + 1 < COUNT_OF(best_first) && !lv_kernels_named(best_first[best]))
        best++;
    assert_string_equal(lv_kernels_named("auto")->name, best_first[best]);
    assert_null(lv_kernels_named("sse"));
    assert_null(lv_kernels_named(""));
}

#define KERNELS(name)                                                                              \
    {                                                                                              \
        name " agrees", agrees_with_the_definitions, NULL, NULL, name                              \
    }

int main(void)
{
    print_message("seed %d\n", SEED);
    const struct CMUnitTest tests[] = {
        KERNELS("off"),
        KERNELS("avx2"),
        KERNELS("avx512"),
        KERNELS("neon"),
        cmocka_unit_test(lanes_are_read_whole_while_they_rise),
        cmocka_unit_test(auto_is_the_best_that_the_cpu_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
