#include "benchmarks/arrivals.h"
#include "platform/clock.h"
#include "tests/support/testing.h"
#include "tests/unit/frequencies.h"

#define SEED 5
#define WORKERS 4
#define DRAWS 100000
#define BINS 50

static void even_arrivals_go_to_the_workers_in_turn(void **state)
{
    (void)state;
    for (uint32_t worker = 0; worker < WORKERS; worker++) {
        struct arrivals arrivals = arrivals_new(SPACING_EVEN, 1000, SEED, worker, WORKERS);
        for (uint64_t turn = 0; turn < 100; turn++)
            assert_int_equal(arrivals_take(&arrivals), (turn * WORKERS + worker) * NS_PER_MS);
    }
}

static uint64_t take_earliest(struct arrivals all[WORKERS])
{
    struct arrivals *earliest = all;
    for (size_t i = 1; i < WORKERS; i++)
        if (arrivals_next(&all[i]) < arrivals_next(earliest))
            earliest = &all[i];
    return arrivals_take(earliest);
}

static void all_workers_poisson_arrivals_together_have_exponential_gaps(void **state)
{
    (void)state;
    print_message("seed %d\n", SEED);
    struct arrivals all[WORKERS];
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        all[worker] = arrivals_new(SPACING_POISSON, 1000, SEED, worker, WORKERS);

    /* A bin is a tenth of the mean gap wide, and the last takes all longer gaps. */
    uint64_t counts[BINS] = {0}, last_ns = 0;
    for (size_t i = 0; i < DRAWS; i++) {
        uint64_t ns = take_earliest(all);
        counts[min_u64((ns - last_ns) / (NS_PER_MS / 10), BINS - 1)]++;
        last_ns = ns;
    }
    double weights[BINS];
    for (int i = 0; i < BINS; i++)
        weights[i] = exp(-i / 10.0) - (i == BINS - 1 ? 0 : exp(-(i + 1) / 10.0));
    assert_true(misfit(counts, weights, BINS) < MAX_MISFIT);
    assert_in_range(last_ns / NS_PER_MS, 0.985 * DRAWS, 1.015 * DRAWS);
}

static uint64_t first_arrival(uint64_t seed)
{
    struct arrivals arrivals = arrivals_new(SPACING_POISSON, 1, seed, 0, 1);
    return arrivals_take(&arrivals);
}

static void poisson_arrivals_follow_the_seed(void **state)
{
    (void)state;
    assert_int_equal(first_arrival(SEED), first_arrival(SEED));
    assert_int_not_equal(first_arrival(SEED), first_arrival(SEED + 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(even_arrivals_go_to_the_workers_in_turn),
        cmocka_unit_test(all_workers_poisson_arrivals_together_have_exponential_gaps),
        cmocka_unit_test(poisson_arrivals_follow_the_seed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
