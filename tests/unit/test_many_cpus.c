/* A kernel with 4,096 possible CPUs, in place of the real one's two calls on affinity. */
#include "platform/thread.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <sched.h>

#define POSSIBLE 4096

static const int ALLOWED[] = {5, 1500, 4095};
static cpu_set_t asked_for[POSSIBLE / CPU_SETSIZE];

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int sched_getaffinity(pid_t pid, size_t size, cpu_set_t *set)
{
    (void)pid;
    errno = EINVAL;
    if (size < POSSIBLE / 8)
        return -1;
    CPU_ZERO_S(size, set);
    for (size_t i = 0; i < COUNT_OF(ALLOWED); i++)
        CPU_SET_S(ALLOWED[i], size, set);
    return 0;
}

int sched_setaffinity(pid_t pid, size_t size, const cpu_set_t *set)
{
    (void)pid;
    memcpy(asked_for, set, min_u64(size, sizeof asked_for));
    return 0;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void threads_stay_on_the_cpus_that_are_allowed(void **state)
{
    (void)state;
    static struct topology topology;
    topology_read(&topology);
    assert_int_equal(topology.cpu_count, COUNT_OF(ALLOWED));
    assert_in_range(cpus_usable(), 1, COUNT_OF(ALLOWED));
    thread_move(&topology, (struct place){-1, -1});
    assert_int_equal(CPU_COUNT_S(sizeof asked_for, asked_for), COUNT_OF(ALLOWED));
    for (size_t i = 0; i < COUNT_OF(ALLOWED); i++)
        assert_true(CPU_ISSET_S(ALLOWED[i], sizeof asked_for, asked_for));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_stay_on_the_cpus_that_are_allowed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
