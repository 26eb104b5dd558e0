#include "platform/wait.h"

#include "platform/clock.h"

#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SPIN_STEPS 64
#define YIELD_STEPS 32
#define NAP_NS (50 * NS_PER_US)
#define LONGEST_SPIN_NS (4 * NS_PER_US)

void wait_a_little(unsigned *steps)
{
    WAITING_FOR(USE_LOCK);
    if (*steps >= SPIN_STEPS + YIELD_STEPS)
        clock_sleep_until(clock_now_ns() + NAP_NS);
    else if ((*steps)++ < SPIN_STEPS)
        cpu_relax();
    else
        sched_yield();
}

void wait_awake(unsigned *steps)
{
    *steps = (unsigned)min_u64(*steps, SPIN_STEPS);
    wait_a_little(steps);
}

void wait_for_ns(uint64_t duration_ns)
{
    WAITING_FOR(USE_BACK_OFF);
    uint64_t deadline_ns = clock_now_ns() + duration_ns;
    /* The kernel rounds a sleep up by about NAP_NS, so shorter waits yield instead. */
    if (duration_ns >= NAP_NS)
        clock_sleep_until(deadline_ns);
    while (clock_now_ns() < deadline_ns) {
        if (duration_ns <= LONGEST_SPIN_NS)
            cpu_relax();
        else
            sched_yield();
    }
}

void event_wait(struct event *event, uint32_t prepared, uint64_t deadline_ns)
{
    struct timespec deadline = clock_timespec(deadline_ns);
    /* Pairs with event_signal: it sees this sleeper, or the load below sees its signal. */
    atomic_fetch_add_explicit(&event->sleepers, 1, memory_order_seq_cst);
    if (event_prepare(event) == prepared)
        syscall(SYS_futex, &event->signals, FUTEX_WAIT_BITSET_PRIVATE, prepared,
                deadline_ns == NO_DEADLINE ? NULL : &deadline, NULL, FUTEX_BITSET_MATCH_ANY);
    atomic_fetch_sub_explicit(&event->sleepers, 1, memory_order_relaxed);
}

void event_signal(struct event *event)
{
    atomic_fetch_add_explicit(&event->signals, 1, memory_order_seq_cst);
    if (atomic_load_explicit(&event->sleepers, memory_order_seq_cst))
        syscall(SYS_futex, &event->signals, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}
