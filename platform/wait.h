/* Ways to wait. None of them only spins. All are ready for use when zeroed. */
#pragma once

#include "platform/base.h"

#define NO_DEADLINE UINT64_MAX

static inline void cpu_relax(void)
{
#if SIMULATED
    simulated_pause();
#elif defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb"); /* on a core with one thread, yield takes no time at all */
#endif
}

/* One step of a wait for a short critical section: spins, later yields, later sleeps. */
void wait_a_little(unsigned *steps);

/* The same without the sleeps, for a wait that others are waiting on in turn. */
void wait_awake(unsigned *steps);

/* Backs off. It spins if the time is a few microseconds, and otherwise gives up the CPU. */
void wait_for_ns(uint64_t duration_ns);

/* A lock for short sections. */
struct latch {
    _Atomic uint32_t held;
};

static inline bool latch_try(struct latch *latch)
{
    /* Pairs with latch_release. */
    return !atomic_load_explicit(&latch->held, memory_order_relaxed) &&
           !atomic_exchange_explicit(&latch->held, 1, memory_order_acquire);
}

static inline void latch_acquire(struct latch *latch)
{
    for (unsigned steps = 0; !latch_try(latch);)
        wait_a_little(&steps);
}

static inline void latch_release(struct latch *latch)
{
    test_assert(atomic_load_explicit(&latch->held, memory_order_relaxed));
    atomic_store_explicit(&latch->held, 0, memory_order_release);
}

/*
 * An event count. A waiter takes event_prepare, tests its condition, and then calls event_wait,
 * which returns at once if there was a signal since. It may also return early.
 */
struct event {
    _Atomic uint32_t signals;
    _Atomic uint32_t sleepers;
};

static inline uint32_t event_prepare(struct event *event)
{
    /* Pairs with the increment in event_signal. */
    return atomic_load_explicit(&event->signals, memory_order_seq_cst);
}

void event_wait(struct event *event, uint32_t prepared, uint64_t deadline_ns);

/* Wakes every waiter. It makes no system call when there is none. */
void event_signal(struct event *event);
