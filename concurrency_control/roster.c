#include "concurrency_control/roster.h"

void gate_wait(struct roster *roster, struct seat *seat)
{
    do {
        gate_leave(seat);
        uint32_t prepared = event_prepare(&roster->gate_opened);
        if (atomic_load_explicit(&roster->gate_closed, memory_order_seq_cst))
            event_wait(&roster->gate_opened, prepared, NO_DEADLINE);
        atomic_store_explicit(&seat->committing, true, memory_order_seq_cst);
    } while (atomic_load_explicit(&roster->gate_closed, memory_order_seq_cst));
}

static uint32_t seat_count(const struct roster *roster)
{
    return atomic_load_explicit(&roster->count, memory_order_seq_cst);
}

uint64_t gate_close(struct roster *roster)
{
    uint64_t writes = 0;
    atomic_store_explicit(&roster->gate_closed, true, memory_order_seq_cst);
    for (uint32_t i = 0, count = seat_count(roster); i < count; i++) {
        const struct seat *seat = &roster->seats[i];
        for (unsigned steps = 0; atomic_load_explicit(&seat->committing, memory_order_seq_cst);)
            wait_a_little(&steps);
        writes += counter_get(&seat->writes);
    }
    return writes;
}

void gate_open(struct roster *roster)
{
    atomic_store_explicit(&roster->gate_closed, false, memory_order_seq_cst);
    event_signal(&roster->gate_opened);
}

uint64_t roster_horizon(const struct roster *roster)
{
    /* The clock first: a worker that looks idle below will start from this time or a later one. */
    uint64_t horizon = roster_now(roster);
    for (uint32_t i = 0, count = seat_count(roster); i < count; i++)
        horizon = min_u64(horizon, ~atomic_load_explicit(&roster->seats[i].inverted_oldest,
                                                         memory_order_seq_cst));
    return horizon;
}
