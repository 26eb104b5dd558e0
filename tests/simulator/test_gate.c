/* The checkpoint gate alone, where far more schedules meet its orderings than in a whole engine. */
#include "concurrency_control/gate.h"
#include "simulator/random/random.h"
#include "tests/support/testing.h"

#include <pthread.h>

#define SEEDS 2000
#define PASSES 10

static struct gate gate;
static counter row;

static void *commit_often(void *flag)
{
    for (int i = 0; i < PASSES; i++) {
        gate_enter(&gate, flag);
        counter_add(&row, 1);
        ((struct gate_flag *)flag)->writes++;
        gate_leave(flag);
    }
    return NULL;
}

static void nothing_changes_while_it_is_closed(void **state)
{
    (void)state;
    struct gate_flag *flag = gate_join(&gate, 0);
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        random_schedule(seed);
        pthread_t worker;
        assert_int_equal(pthread_create(&worker, NULL, commit_often, flag), 0);
        for (int i = 0; i < PASSES; i++) {
            uint64_t writes = gate_close(&gate);
            for (int look = 0; look < 20; look++)
                if (counter_get(&row) != writes)
                    fail_msg("with seed %llu, the rows and the count of writes disagree",
                             (unsigned long long)seed);
            gate_open(&gate);
        }
        assert_int_equal(pthread_join(worker, NULL), 0);
    }
    assert_int_equal(counter_get(&row), SEEDS * PASSES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(nothing_changes_while_it_is_closed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
