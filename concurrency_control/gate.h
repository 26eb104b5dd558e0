/*
 * The checkpoint gate. A transaction is inside it from before it takes its place in a log until its
 * rows are installed. So while the gate is closed, the rows hold exactly what the logs do.
 *
 * Each worker has a flag of its own, so passing the gate writes no shared cache line.
 */
#pragma once

#include "platform/wait.h"
#include "system/taurus.h"

struct gate_flag {
    alignas(CACHE_LINE) _Atomic bool inside;
    uint64_t writes; /* transactions that have committed; it changes only inside */
};

/* Zeroed, it is open. */
struct gate {
    _Atomic bool closed;
    _Atomic uint32_t workers;
    alignas(CACHE_LINE) struct event opened;
    struct gate_flag flags[TAURUS_MAX_WORKERS];
};

/* Gives a worker its flag. Workers join one at a time, in the order of their numbers. */
struct gate_flag *gate_join(struct gate *gate, uint32_t worker);

void gate_wait(struct gate *gate, struct gate_flag *flag);

static inline void gate_enter(struct gate *gate, struct gate_flag *flag)
{
    test_assert(!atomic_load_explicit(&flag->inside, memory_order_relaxed));
    /* Pairs with gate_close, which stores and loads the same two the other way round. */
    atomic_store_explicit(&flag->inside, true, memory_order_seq_cst); /* mutant: gate-enter */
    if (UNLIKELY(atomic_load_explicit(&gate->closed, memory_order_seq_cst)))
        gate_wait(gate, flag);
}

static inline void gate_leave(struct gate_flag *flag)
{
    test_assert(atomic_load_explicit(&flag->inside, memory_order_relaxed));
    /* Pairs with gate_close, after which the installed rows are read. */
    atomic_store_explicit(&flag->inside, false, memory_order_release); /* mutant: gate-leave */
}

/* Returns, once no worker is inside, how many writing transactions have passed. */
uint64_t gate_close(struct gate *gate);
void gate_open(struct gate *gate);
