/* The random numbers and the Zipf sampler, against their formulas. */
#include "benchmarks/ycsb/zipf.h"
#include "tests/support/testing.h"
#include "tests/unit/frequencies.h"

#define SEED 20
#define DRAWS 400000
#define BINS 1000

static const double THETAS[] = {0, 0.3, 0.6, 0.99, 1, 1.5, 4};

static double misfit_of_ranks(uint64_t ranks, double theta, double expected_theta)
{
    struct zipf zipf;
    struct random random = random_new(SEED, ranks);
    uint64_t counts[BINS] = {0};
    double weights[BINS];
    zipf_init(&zipf, ranks, theta);
    for (uint32_t i = 0; i < DRAWS; i++) {
        uint64_t rank = zipf_draw(&zipf, &random);
        assert_in_range(rank, 1, ranks);
        counts[rank - 1]++;
    }
    for (uint64_t rank = 1; rank <= ranks; rank++)
        weights[rank - 1] = pow((double)rank, -expected_theta);
    return misfit(counts, weights, ranks);
}

static void each_rank_has_its_frequency(void **state)
{
    (void)state;
    static const uint64_t sizes[] = {1, 2, 32, 33, BINS};
    for (size_t size = 0; size < COUNT_OF(sizes); size++)
        for (size_t i = 0; i < COUNT_OF(THETAS); i++)
            assert_true(misfit_of_ranks(sizes[size], THETAS[i], THETAS[i]) < MAX_MISFIT);
}

static void a_slightly_wrong_theta_would_show(void **state)
{
    (void)state;
    assert_true(misfit_of_ranks(BINS, 1, 1.03) > MAX_MISFIT);
}

/* Without the rejection, both halves of a step would be drawn equally often. */
static void the_curve_falls_within_a_step(void **state)
{
    (void)state;
    struct zipf zipf;
    struct random random = random_new(SEED, 0);
    uint64_t counts[2] = {0};
    double weights[2] = {0};
    zipf_init(&zipf, 63, 1); /* from 32 on, a step is an even rank and an odd one */
    for (uint32_t i = 0; i < 10 * DRAWS; i++) {
        uint64_t rank = zipf_draw(&zipf, &random);
        counts[rank % 2] += rank >= 32;
    }
    for (uint32_t rank = 32; rank <= 63; rank++)
        weights[rank % 2] += 1.0 / rank;
    assert_true(misfit(counts, weights, 2) < MAX_MISFIT);
    assert_true(misfit(counts, (const double[]){1, 1}, 2) > MAX_MISFIT);
}

/* The weight of the ranks in (low, high]: summed while they are small, and then integrated. */
static double weight_between(double low, double high, double theta)
{
    double weight = 0;
    while (low < high && low < 10000)
        weight += pow(++low, -theta);
    low += 0.5;
    high += 0.5;
    return weight + (theta == 1 ? log(high / low)
                                : (pow(high, 1 - theta) - pow(low, 1 - theta)) / (1 - theta));
}

static void huge_tables_follow_the_formula(void **state)
{
    (void)state;
    static const uint64_t sizes[] = {524288000, ZIPF_MAX_RANKS};
    for (size_t test = 0; test < COUNT_OF(sizes) * COUNT_OF(THETAS); test++) {
        uint64_t ranks = sizes[test % COUNT_OF(sizes)];
        double theta = THETAS[test / COUNT_OF(sizes)];
        double ends[BINS], weights[BINS];
        for (size_t bin = 0; bin < BINS; bin++) {
            ends[bin] = round(pow((double)ranks, (double)(bin + 1) / BINS));
            weights[bin] = weight_between(bin ? ends[bin - 1] : 0, ends[bin], theta);
        }

        struct zipf zipf;
        struct random random = random_new(SEED, test);
        uint64_t counts[BINS] = {0};
        zipf_init(&zipf, ranks, theta);
        for (uint32_t i = 0; i < DRAWS; i++) {
            uint64_t rank = zipf_draw(&zipf, &random);
            assert_in_range(rank, 1, ranks);
            size_t bin = (size_t)(log(fmax((double)rank - 1, 1)) / log((double)ranks) * (BINS - 1));
            while (ends[bin] < (double)rank)
                bin++;
            counts[bin]++;
        }
        assert_true(misfit(counts, weights, BINS) < MAX_MISFIT);
    }
}

static void a_huge_theta_gives_the_first_rank(void **state)
{
    (void)state;
    struct zipf zipf;
    struct random random = random_new(SEED, 0);
    zipf_init(&zipf, 1000000, 1000);
    for (uint32_t i = 0; i < DRAWS; i++)
        assert_int_equal(zipf_draw(&zipf, &random), 1);
}

/* Pairs of draws, from one stream and from the starts of neighbouring streams. */
static void random_numbers_are_even_and_independent(void **state)
{
    (void)state;
    uint64_t within[BINS] = {0}, between[BINS] = {0};
    double weights[BINS];
    struct random random = random_new(SEED, 0);
    for (uint64_t i = 0; i < DRAWS; i++) {
        uint64_t tens = random_between(&random, 5, 104) - 5;
        within[tens * 10 + (uint64_t)(random_unit(&random) * 10)]++;
        struct random left = random_new(SEED, 2 * i), right = random_new(SEED, 2 * i + 1);
        between[random_below(&left, 100) * 10 + random_below(&right, 10)]++;
    }
    for (size_t i = 0; i < BINS; i++)
        weights[i] = 1;
    assert_true(misfit(within, weights, BINS) < MAX_MISFIT);
    assert_true(misfit(between, weights, BINS) < MAX_MISFIT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_rank_has_its_frequency),
        cmocka_unit_test(a_slightly_wrong_theta_would_show),
        cmocka_unit_test(the_curve_falls_within_a_step),
        cmocka_unit_test(huge_tables_follow_the_formula),
        cmocka_unit_test(a_huge_theta_gives_the_first_rank),
        cmocka_unit_test(random_numbers_are_even_and_independent),
    };
    print_message("seed %d\n", SEED);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
