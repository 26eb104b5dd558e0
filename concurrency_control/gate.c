#include "concurrency_control/gate.h"

struct gate_flag *gate_join(struct gate *gate, uint32_t worker)
{
    assert(worker < TAURUS_MAX_WORKERS);
    /* Pairs with gate_close: it sees this worker, or the worker sees the gate closed. */
    uint32_t before = atomic_exchange_explicit(&gate->workers, worker + 1, memory_order_seq_cst);
    assert(before == worker || before == worker + 1);
    return &gate->flags[worker];
}

void gate_wait(struct gate *gate, struct gate_flag *flag)
{
    do {
        gate_leave(flag);
        uint32_t prepared = event_prepare(&gate->opened);
        if (atomic_load_explicit(&gate->closed, memory_order_seq_cst))
            event_wait(&gate->opened, prepared, NO_DEADLINE);
        atomic_store_explicit(&flag->inside, true, memory_order_seq_cst);
    } while (atomic_load_explicit(&gate->closed, memory_order_seq_cst));
}

uint64_t gate_close(struct gate *gate)
{
    bool was_closed = atomic_exchange_explicit(&gate->closed, true, memory_order_seq_cst);
    assert(!was_closed);
    uint64_t writes = 0;
    uint32_t workers = atomic_load_explicit(&gate->workers, memory_order_seq_cst);
    for (const struct gate_flag *flag = gate->flags; flag < gate->flags + workers; flag++) {
        for (unsigned steps = 0; atomic_load_explicit(&flag->inside, memory_order_seq_cst);)
            wait_a_little(&steps); /* mutant: gate-waits */
        writes += flag->writes;
    }
    return writes;
}

void gate_open(struct gate *gate)
{
    bool was_closed = atomic_exchange_explicit(&gate->closed, false, memory_order_seq_cst);
    assert(was_closed);
    event_signal(&gate->opened);
}
