#include "benchmarks/window.h"
#include "platform/clock.h"
#include "tests/support/testing.h"

/* One worker that runs a transaction each microsecond, in batches of 100. */
static void run_evenly(struct trail *trail, uint64_t until_ns)
{
    struct trail_point at = trail->points[trail->last];
    while (at.ns < until_ns)
        trail_add(trail, at.ns += 100 * NS_PER_US, at.txns += 100);
}

static double rate_of(const struct trail *trail, uint64_t loaded_ns, uint64_t log_ns,
                      bool *log_is_limit)
{
    struct window window = window_of(loaded_ns);
    window_count(&window, trail);
    return window_rate(&window, trail->points[trail->last].txns, log_ns, log_is_limit);
}

static void a_slow_start_and_a_straggler_leave_the_rate_alone(void **state)
{
    (void)state;
    for (uint64_t ms = 8; ms <= 80000; ms *= 10) {
        struct trail trail = {0};
        bool log_is_limit;
        trail_add(&trail, ms * NS_PER_MS / 5, 1);
        run_evenly(&trail, ms * NS_PER_MS);
        trail_add(&trail, 2 * ms * NS_PER_MS, trail.points[trail.last].txns + 1);
        assert_in_range(rate_of(&trail, ms * NS_PER_MS, 0, &log_is_limit), 990000, 1000001);
        assert_false(log_is_limit);
    }
}

static void a_stall_in_the_window_counts(void **state)
{
    (void)state;
    struct trail trail = {0};
    bool log_is_limit;
    run_evenly(&trail, 4 * NS_PER_MS);
    trail_add(&trail, 7 * NS_PER_MS, 4000);
    run_evenly(&trail, 8 * NS_PER_MS);
    assert_int_equal(rate_of(&trail, 8 * NS_PER_MS, 0, &log_is_limit), 500000);
}

static void the_rate_is_no_more_than_the_logs_sustain(void **state)
{
    (void)state;
    struct trail trail = {0};
    bool log_is_limit;
    run_evenly(&trail, 8 * NS_PER_MS);
    assert_int_equal(rate_of(&trail, 8 * NS_PER_MS, 7 * NS_PER_MS, &log_is_limit), 1000000);
    assert_false(log_is_limit);
    assert_int_equal(rate_of(&trail, 8 * NS_PER_MS, 32 * NS_PER_MS, &log_is_limit), 250000);
    assert_true(log_is_limit);
}

static void workers_that_wait_for_a_full_ring_have_the_rate_of_the_logs(void **state)
{
    (void)state;
    struct trail trail = {0};
    bool log_is_limit;
    run_evenly(&trail, 2 * NS_PER_MS);
    trail_add(&trail, 9 * NS_PER_MS, 2000);
    assert_int_equal(rate_of(&trail, 8 * NS_PER_MS, 20 * NS_PER_MS, &log_is_limit), 100000);
    assert_true(log_is_limit);
}

static void a_run_of_nothing_has_no_rate(void **state)
{
    (void)state;
    struct trail trail = {0};
    bool log_is_limit;
    assert_true(rate_of(&trail, 0, 5, &log_is_limit) == 0);
    assert_false(log_is_limit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_start_and_a_straggler_leave_the_rate_alone),
        cmocka_unit_test(a_stall_in_the_window_counts),
        cmocka_unit_test(the_rate_is_no_more_than_the_logs_sustain),
        cmocka_unit_test(workers_that_wait_for_a_full_ring_have_the_rate_of_the_logs),
        cmocka_unit_test(a_run_of_nothing_has_no_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
