/* The choice between parallel and serial replay, on a made-up clock. */
#include "recovery/pace.h"
#include "tests/support/testing.h"

/* Returns for how many of 1,000 milliseconds replay was serial. Rates are bytes a millisecond. */
static uint64_t serial_ms(uint64_t parallel_rate, uint64_t serial_rate, uint64_t waits_per_1000)
{
    struct pace pace = {0};
    uint64_t bytes = 0, serial = 0;
    for (uint64_t ms = 1; ms <= 1000; ms++) {
        bool alone = pace_step(&pace, ms * NS_PER_MS, bytes);
        serial += alone;
        bytes += alone ? serial_rate : parallel_rate;
        pace.records += 1000;
        pace.waits += alone ? 0 : waits_per_1000;
    }
    return serial;
}

static void threads_that_seldom_wait_are_never_parked(void **state)
{
    (void)state;
    assert_int_equal(serial_ms(200, 100, 1), 0);
}

static void when_they_often_wait_the_faster_mode_wins(void **state)
{
    (void)state;
    assert_in_range(serial_ms(50, 100, 200), 900, 1000);
    assert_in_range(serial_ms(150, 100, 200), 1, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_seldom_wait_are_never_parked),
        cmocka_unit_test(when_they_often_wait_the_faster_mode_wins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
