/* Where threads go, on made-up machines and on this one. */
#include "platform/thread.h"
#include "recovery/crew.h"
#include "tests/support/testing.h"

#include <sched.h>

#define CPUS 96

/* Two nodes, numbered 0 and 2, each of 24 cores whose second threads have ids 48 higher. */
static struct topology two_nodes(void)
{
    struct topology topology = {.cpu_count = CPUS, .node_count = 2};
    for (uint16_t i = 0; i < CPUS; i++) {
        topology.cpus[i].id = (uint16_t)(i % 24 + i / 48 * 24 + i / 24 % 2 * 48);
        topology.cpus[i].node = (uint16_t)(i / 48 * 2);
    }
    return topology;
}

static void claim(bool taken[CPUS], struct place place)
{
    assert_in_range(place.cpu, 0, CPUS - 1);
    assert_int_equal(place.node, place.cpu / 24 % 2 * 2);
    assert_false(taken[place.cpu]);
    taken[place.cpu] = true;
}

/* Checks that all have CPUs of their own. Returns how many workers are not on their log's node. */
static uint32_t place_all(uint32_t workers, uint32_t logs, bool taken[CPUS])
{
    struct topology topology = two_nodes();
    uint32_t remote = 0;
    memset(taken, 0, CPUS);
    for (uint32_t log = 0; log < logs; log++)
        claim(taken, place_log(&topology, log, workers, logs));
    for (uint32_t worker = 0; worker < workers; worker++) {
        struct place place = place_worker(&topology, worker, workers, logs);
        claim(taken, place);
        remote += logs && place.node != place_log(&topology, worker % logs, workers, logs).node;
    }
    return remote;
}

static void workers_share_a_node_with_their_log(void **state)
{
    (void)state;
    bool taken[CPUS];
    assert_int_equal(place_all(80, 16, taken), 0);
    assert_int_equal(place_all(56, 8, taken), 0);
}

static void whole_cores_are_used_first(void **state)
{
    (void)state;
    bool taken[CPUS];
    place_all(40, 8, taken);
    for (int cpu = 0; cpu < CPUS; cpu++)
        assert_int_equal(taken[cpu], cpu < 48);
}

static void one_log_does_not_confine_the_workers(void **state)
{
    (void)state;
    bool taken[CPUS];
    assert_int_equal(place_all(40, 1, taken), 20);
}

static void a_full_node_spills_over(void **state)
{
    (void)state;
    bool taken[CPUS];
    assert_int_equal(place_all(90, 3, taken), 60 + 2 - 48);
    for (uint32_t logs = 0; logs <= 64; logs++)
        place_all(CPUS - logs, logs, taken);
}

static void too_many_threads_get_only_a_node(void **state)
{
    (void)state;
    struct topology topology = two_nodes();
    for (uint32_t worker = 0; worker < 81; worker++) {
        struct place place = place_worker(&topology, worker, 81, 16);
        struct place log = place_log(&topology, worker % 16, 81, 16);
        assert_true(place.cpu == -1 && log.cpu == -1);
        assert_true(place.node == log.node && place.node == (int)worker % 2 * 2);
    }
    assert_int_equal(place_worker(&topology, 5, 4, 2).node, -1);
}

static void a_few_replay_threads_gather_on_the_callers_node(void **state)
{
    (void)state;
    struct crew crew = {.logs = 16, .threads = 80, .topology = two_nodes(), .callers_node = 2};
    assert_int_equal(crew_node(&crew, 0, 24), 2);
    assert_int_equal(crew_node(&crew, 0, 32), 0); /* more than the node has cores */
    assert_int_equal(crew_node(&crew, 1, 32), 2);
    crew.logs = 1;
    assert_int_equal(crew_node(&crew, 0, 24), 2);
    assert_int_equal(crew_node(&crew, 0, 32), -1);
}

static void a_thread_moves_and_comes_back(void **state)
{
    (void)state;
    struct topology topology;
    topology_read(&topology);
    assert_in_range(cpus_usable(), 1, topology.cpu_count);
    assert_in_range(topology.node_count, 1, topology.cpu_count);
    cpu_set_t before, after;
    assert_int_equal(sched_getaffinity(0, sizeof before, &before), 0);
    if (sched_setaffinity(0, sizeof before, &before) != 0) {
        print_message("this system denies placement\n");
        skip();
    }
    int last = topology.cpus[topology.cpu_count - 1].id;
    thread_move(&topology, (struct place){last, -1});
    sched_getaffinity(0, sizeof after, &after);
    assert_true(CPU_COUNT(&after) == 1 && CPU_ISSET(last, &after));
    thread_move(&topology, (struct place){-1, -1});
    thread_move(&topology, (struct place){MAX_CPUS, -1}); /* no such CPU: it stays */
    sched_getaffinity(0, sizeof after, &after);
    assert_true(CPU_EQUAL(&before, &after));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(workers_share_a_node_with_their_log),
        cmocka_unit_test(whole_cores_are_used_first),
        cmocka_unit_test(one_log_does_not_confine_the_workers),
        cmocka_unit_test(a_full_node_spills_over),
        cmocka_unit_test(too_many_threads_get_only_a_node),
        cmocka_unit_test(a_few_replay_threads_gather_on_the_callers_node),
        cmocka_unit_test(a_thread_moves_and_comes_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
