/* The random model shows what a weak order allows, and never what a strong one forbids. */
#include "platform/clock.h"
#include "simulator/random/random.h"
#include "tests/support/testing.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define SEEDS 4000
#define ADDITIONS 20

/* A fence with this order does nothing. */
#define NO_FENCE memory_order_relaxed

struct orders {
    memory_order store, writer_fence, reader_fence, load;
};

static struct orders orders;
static _Atomic uint64_t words[2];
static uint64_t message, seen[2];

static void fence(memory_order order)
{
    if (order != NO_FENCE)
        atomic_thread_fence(order);
}

/* A thread's end is a fence, so it stays until the other has had its chances. */
static void linger(void)
{
    static _Atomic uint64_t unrelated;
    for (int i = 0; i < 100; i++)
        (void)atomic_load_explicit(&unrelated, memory_order_relaxed);
}

static void run_pair(uint64_t seed, void *(*first)(void *), void *(*second)(void *))
{
    random_schedule(seed);
    words[0] = words[1] = message = seen[0] = seen[1] = 0;
    pthread_t threads[2];
    assert_int_equal(pthread_create(&threads[0], NULL, first, &seen[0]), 0);
    assert_int_equal(pthread_create(&threads[1], NULL, second, &seen[1]), 0);
    assert_int_equal(pthread_join(threads[0], NULL), 0);
    assert_int_equal(pthread_join(threads[1], NULL), 0);
}

/* Whether any seed ends with these values seen. */
static bool can_see(uint64_t a, uint64_t b, struct orders tried, void *(*first)(void *),
                    void *(*second)(void *))
{
    orders = tried;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        run_pair(seed, first, second);
        if (seen[0] == a && seen[1] == b)
            return true;
    }
    return false;
}

/* ---- Store buffering: each stores to its own word, and then loads the other's ---- */

static void *store_then_load(void *result)
{
    size_t own = (size_t)((uint64_t *)result - seen);
    atomic_store_explicit(&words[own], 1, orders.store);
    fence(orders.writer_fence);
    *(uint64_t *)result = atomic_load_explicit(&words[!own], orders.load);
    linger();
    return NULL;
}

static bool both_miss(memory_order store, memory_order between, memory_order load)
{
    return can_see(0, 0, (struct orders){store, between, NO_FENCE, load}, store_then_load,
                   store_then_load);
}

static void a_load_passes_a_store_unless_both_are_sequential(void **state)
{
    (void)state;
    assert_true(both_miss(memory_order_relaxed, NO_FENCE, memory_order_relaxed));
    assert_true(both_miss(memory_order_release, NO_FENCE, memory_order_seq_cst));
    assert_true(both_miss(memory_order_seq_cst, NO_FENCE, memory_order_acquire));
    assert_false(both_miss(memory_order_seq_cst, NO_FENCE, memory_order_seq_cst));
    assert_false(both_miss(memory_order_relaxed, memory_order_seq_cst, memory_order_relaxed));
}

/* ---- Message passing: a message, and then a flag ---- */

static void *send_message(void *unused)
{
    (void)unused;
    message = 1;
    atomic_store_explicit(&words[1], 1, memory_order_relaxed);
    fence(orders.writer_fence);
    atomic_store_explicit(&words[0], 1, orders.store);
    linger();
    return NULL;
}

/* Its result is 1 if it sees the flag without all that came before it. */
static void *receive_message(void *result)
{
    for (int i = 0; i < 50; i++) {
        (void)atomic_load_explicit(&words[1], memory_order_relaxed);
        if (!atomic_load_explicit(&words[0], orders.load))
            continue;
        fence(orders.reader_fence);
        *(uint64_t *)result = !atomic_load_explicit(&words[1], memory_order_relaxed) || !message;
        break;
    }
    return NULL;
}

static bool misses_message(struct orders tried)
{
    return can_see(0, 1, tried, send_message, receive_message);
}

static void a_message_needs_a_release_and_an_acquire(void **state)
{
    (void)state;
    const memory_order relaxed = memory_order_relaxed, release = memory_order_release,
                       acquire = memory_order_acquire;
    assert_true(misses_message((struct orders){relaxed, NO_FENCE, NO_FENCE, acquire}));
    assert_true(misses_message((struct orders){release, NO_FENCE, NO_FENCE, relaxed}));
    assert_false(misses_message((struct orders){release, NO_FENCE, NO_FENCE, acquire}));
    assert_false(misses_message((struct orders){relaxed, release, acquire, relaxed}));
}

/* ---- Counting ---- */

static void *add_atomically(void *unused)
{
    (void)unused;
    for (int i = 0; i < ADDITIONS; i++)
        atomic_fetch_add_explicit(&words[0], 1, memory_order_relaxed);
    return NULL;
}

static void *add_with_a_race(void *unused)
{
    (void)unused;
    for (int i = 0; i < ADDITIONS; i++)
        atomic_store(&words[0], atomic_load(&words[0]) + 1);
    return NULL;
}

static void relaxed_additions_are_never_lost(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        run_pair(seed, add_atomically, add_atomically);
        assert_int_equal(words[0], 2 * ADDITIONS);
    }
}

static uint64_t lost_additions(uint64_t seed)
{
    run_pair(seed, add_with_a_race, add_with_a_race);
    return 2 * ADDITIONS - words[0];
}

static void a_planted_race_fails_on_its_seed_ten_times_out_of_ten(void **state)
{
    (void)state;
    uint64_t failing = 0, passing = 0;
    while (failing < SEEDS && !lost_additions(failing))
        failing++;
    while (passing < SEEDS && lost_additions(passing))
        passing++;
    print_message("seed %llu fails, and seed %llu passes\n", (unsigned long long)failing,
                  (unsigned long long)passing);
    uint64_t lost = lost_additions(failing);
    assert_int_not_equal(lost, 0);
    for (int i = 0; i < 10; i++) {
        assert_int_equal(lost_additions(passing), 0);
        assert_int_equal(lost_additions(failing), lost);
    }
}

/* ---- Hangs ---- */

static __attribute__((noinline)) void load_often(int count)
{
    while (count--)
        (void)atomic_load_explicit(&words[0], memory_order_relaxed);
}

/* On the first seed that makes the loop's site hot, and preempts there for long. */
static void a_long_loop_is_no_hang(void **state)
{
    (void)state;
    uint64_t sample_ns = 0;
    for (uint64_t seed = 0; sample_ns < NS_PER_S / 100; seed++) {
        random_schedule(seed);
        uint64_t start_ns = clock_now_ns();
        load_often(1000);
        sample_ns = clock_now_ns() - start_ns;
    }
    uint64_t start_ns = clock_now_ns();
    load_often(2000000);
    assert_in_range(clock_now_ns() - start_ns, NS_PER_S, 20 * NS_PER_S);
}

static void a_deadlock_ends_the_process(void **state)
{
    (void)state;
    (void)fflush(NULL);
    pid_t child = fork();
    if (!child) {
        static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&mutex);
        pthread_mutex_lock(&mutex);
        _exit(EXIT_SUCCESS);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_FAILURE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_load_passes_a_store_unless_both_are_sequential),
        cmocka_unit_test(a_message_needs_a_release_and_an_acquire),
        cmocka_unit_test(relaxed_additions_are_never_lost),
        cmocka_unit_test(a_planted_race_fails_on_its_seed_ten_times_out_of_ten),
        cmocka_unit_test(a_long_loop_is_no_hang),
        cmocka_unit_test(a_deadlock_ends_the_process),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
