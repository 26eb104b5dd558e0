/*
 * What workers show each other: who is committing, for the checkpoint gate, and the clock with the
 * oldest timestamp in use, for multi-versioning; and who has priority. Each worker writes only its
 * own seat.
 */
#pragma once

#include "concurrency_control/priority.h"
#include "concurrency_control/versions.h"

#define MAX_SEATS 1024

struct seat {
    alignas(CACHE_LINE) _Atomic bool committing;
    counter writes;                   /* transactions, counted inside the gate */
    _Atomic uint64_t inverted_oldest; /* ~(the oldest time it may read as of); 0 when idle */
};

struct roster {
    _Atomic bool gate_closed;
    _Atomic uint32_t count;           /* of seats ever taken */
    _Atomic uint32_t watermark_calls; /* each asks every worker to log a watermark */
    struct priority priority;
    alignas(CACHE_LINE) struct stranded_versions versions;
    alignas(CACHE_LINE) struct event gate_opened;
    alignas(CACHE_LINE) _Atomic uint64_t clock; /* the last commit timestamp */
    struct seat seats[MAX_SEATS];
};

void gate_wait(struct roster *roster, struct seat *seat);

static inline void gate_enter(struct roster *roster, struct seat *seat)
{
    /* Pairs with gate_close, which stores and loads the same two the other way round. */
    atomic_store_explicit(&seat->committing, true, memory_order_seq_cst);
    if (UNLIKELY(atomic_load_explicit(&roster->gate_closed, memory_order_seq_cst)))
        gate_wait(roster, seat);
}

static inline void gate_leave(struct seat *seat)
{
    /* Pairs with gate_close, after which the installed rows are read. */
    atomic_store_explicit(&seat->committing, false, memory_order_release);
}

/* Returns, once no worker is inside, how many writing transactions have passed. */
uint64_t gate_close(struct roster *roster);
void gate_open(struct roster *roster);

static inline uint64_t roster_now(const struct roster *roster)
{
    /* Pairs with the increment by a committer, who has locked its rows by then. */
    return atomic_load_explicit(&roster->clock, memory_order_seq_cst);
}

/* No transaction reads as of an earlier time, and all that are yet to log have later timestamps. */
uint64_t roster_horizon(const struct roster *roster);
