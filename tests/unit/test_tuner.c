/* The choice of how many threads replay, on a made-up clock. */
#include "recovery/tuner.h"
#include "tests/support/testing.h"

#include <math.h>

#define STEP_NS (50 * NS_PER_US)
#define STEPS 20000
#define LOGS 16

/* How replay goes with so many threads, in that step: the records done, and the idle share. */
struct outcome {
    uint64_t records;
    double blocked, starved;
};

typedef struct outcome model_fn(uint32_t threads, uint32_t step);

/* Returns the percentage that it does of what the best fixed number of threads would. */
static uint64_t percent_of_best(model_fn *model, uint32_t most, uint32_t cpus)
{
    struct tuner tuner;
    struct tally tally = {.now_ns = 1};
    double own = 0;
    tuner_init(&tuner, most, cpus, LOGS, tally.now_ns);
    for (uint32_t step = 0; step < STEPS; step++) {
        assert_in_range(tuner.threads, 1, most);
        struct outcome outcome = model(tuner.threads, step);
        tally.now_ns += STEP_NS;
        tally.done += outcome.records;
        own += (double)outcome.records / tuner.threads;
        tally.own_done = (uint64_t)own;
        tally.blocked_ns += (uint64_t)(outcome.blocked * STEP_NS);
        tally.starved_ns += (uint64_t)(outcome.starved * STEP_NS);
        if (tally.now_ns >= tuner.due_ns)
            tuner_step(&tuner, &tally);
    }
    uint64_t best = 0;
    for (uint32_t threads = 1; threads <= most; threads++) {
        uint64_t done = 0;
        for (uint32_t step = 0; step < STEPS; step++)
            done += model(threads, step).records;
        best = max_u64(best, done);
    }
    return 100 * tally.done / best;
}

static struct outcome scales(uint32_t threads, uint32_t step)
{
    (void)step;
    return (struct outcome){.records = UINT64_C(100) * threads};
}

/* Among others a thread is half as fast as alone, and is blocked for the rest of the time. */
static struct outcome waiting(uint32_t threads, uint64_t records)
{
    return (struct outcome){records, threads > 1 ? 1 - fmin((double)records / threads / 50, 1) : 0,
                            0};
}

static struct outcome peaks_at_16(uint32_t threads, uint32_t step)
{
    (void)step;
    return waiting(threads, threads <= 16 ? 25 * threads + 75 : 475 * 16 / threads);
}

static struct outcome best_alone(uint32_t threads, uint32_t step)
{
    (void)step;
    return waiting(threads, threads == 1 ? 100 : threads < 8 ? 30 : 60);
}

static struct outcome has_two_cpus(uint32_t threads, uint32_t step)
{
    return threads <= 2 ? scales(threads, step) : (struct outcome){20, 0.5, 0};
}

/* In the first 5 ms of every 200, one of several threads has lost its core. */
static struct outcome stalls(uint32_t threads, uint32_t step)
{
    return threads > 1 && step % 4000 < 100 ? (struct outcome){2, 1, 0} : scales(threads, step);
}

/* For the first half, the disks are the limit. */
static struct outcome starves(uint32_t threads, uint32_t step)
{
    return step < STEPS / 2 ? (struct outcome){90, 0.4, 0.4} : scales(threads, step);
}

static void threads_that_seldom_wait_are_never_parked(void **state)
{
    (void)state;
    assert_int_equal(percent_of_best(scales, 80, 96), 100);
    assert_in_range(percent_of_best(starves, 80, 96), 99, 100);
}

static void when_they_often_wait_the_fastest_number_wins(void **state)
{
    (void)state;
    assert_in_range(percent_of_best(peaks_at_16, 80, 96), 95, 100);
    assert_in_range(percent_of_best(best_alone, 80, 96), 95, 100);
    assert_in_range(percent_of_best(best_alone, 2, 2), 95, 100);
}

static void more_threads_than_cpus_run_only_if_that_pays(void **state)
{
    (void)state;
    assert_in_range(percent_of_best(has_two_cpus, 256, 2), 95, 100);
    assert_in_range(percent_of_best(scales, 80, 2), 95, 100);
}

static void a_brief_stall_parks_threads_only_briefly(void **state)
{
    (void)state;
    assert_in_range(percent_of_best(stalls, 2, 2), 90, 105);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_seldom_wait_are_never_parked),
        cmocka_unit_test(when_they_often_wait_the_fastest_number_wins),
        cmocka_unit_test(more_threads_than_cpus_run_only_if_that_pays),
        cmocka_unit_test(a_brief_stall_parks_threads_only_briefly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
