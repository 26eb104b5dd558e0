/* The choice between parallel and serial replay, on a made-up clock. */
#include "recovery/pace.h"
#include "tests/support/testing.h"

#define SERIAL_RATE 100 /* bytes a millisecond */

/* How parallel replay does. In the first 5 ms of every `stalls_every`, it crawls and waits. */
struct parallel {
    uint64_t rate, waits_per_1000, stalls_every;
};

/* Returns for how many of 1,000 milliseconds replay was serial. */
static uint64_t serial_ms(struct parallel parallel)
{
    struct pace pace = {0};
    uint64_t bytes = 0, serial = 0;
    for (uint64_t ms = 1; ms <= 1000; ms++) {
        bool alone = pace_step(&pace, ms * NS_PER_MS, bytes);
        bool stalled = parallel.stalls_every && ms % parallel.stalls_every < 5;
        serial += alone;
        bytes += alone ? SERIAL_RATE : stalled ? 1 : parallel.rate;
        pace.records += 1000;
        pace.waits += alone ? 0 : stalled ? 200 : parallel.waits_per_1000;
    }
    return serial;
}

static void threads_that_seldom_wait_are_never_parked(void **state)
{
    (void)state;
    assert_int_equal(serial_ms((struct parallel){200, 1, 0}), 0);
}

static void when_they_often_wait_the_faster_mode_wins(void **state)
{
    (void)state;
    assert_in_range(serial_ms((struct parallel){50, 200, 0}), 900, 1000);
    assert_in_range(serial_ms((struct parallel){150, 200, 0}), 1, 100);
}

static void a_brief_stall_parks_threads_only_briefly(void **state)
{
    (void)state;
    assert_in_range(serial_ms((struct parallel){200, 1, 200}), 1, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_seldom_wait_are_never_parked),
        cmocka_unit_test(when_they_often_wait_the_faster_mode_wins),
        cmocka_unit_test(a_brief_stall_parks_threads_only_briefly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
