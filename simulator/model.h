/*
 * What the fibers and the stand-ins for the system ask of a model. A program links with one of two:
 * simulator/timed/ predicts speed, and simulator/random/ explores schedules and memory orders.
 * A model also defines the compiler's hooks, through simulator/hooks.h.
 */
#pragma once

#include "platform/base.h"

/* How far a fiber may run ahead of the others. */
uint64_t model_slack(void);

/* From a wake to the time when the woken fiber runs. */
uint64_t model_wake_delay(void);

/* The running fiber has started another. */
void model_fiber_new(uint32_t fiber);

/* The running fiber has given itself a name. */
void model_fiber_named(const char *name);

/* The running fiber is about to hand the host's thread over. If it `waits`, it leaves its CPU too. */
void model_turn_end(bool waits);

/* It has got the host's thread. It `woke` if it had left its CPU, or is new. */
void model_turn_begin(bool woke);

/* The running fiber calls a service of the system. */
enum service {
    SERVICE_CLOCK,
    SERVICE_HEAP,
    SERVICE_LOCK, /* a mutex or a semaphore, as far as it needs no kernel */
    SERVICE_KERNEL,
    SERVICE_YIELD,
};
void model_serve(enum service service);

/* The running fiber is about to map so many bytes. */
void model_needs_memory(size_t bytes);

/* The NUMA node for memory that the running fiber allocates, or ANY_NODE. */
int model_own_node(void);
