/*
 * The time that a worker spends on transactions that write, which is about what their replay takes.
 * That does not hold for one from taurus_begin, or for a procedure that is logged as data among
 * commands, since either may take any time over a few writes. Those count by their writes.
 *
 * Reading the clock for each request would cost short ones several percent. So while requests are
 * short, a stint's time is shared out by count. Each is timed only while they are long.
 */
#pragma once

#include "platform/clock.h"

#define SHORT_REQUEST_NS (2 * NS_PER_US)

/* About what replaying one write of a data record takes. */
#define REDO_NS_PER_WRITE 300

struct work_meter {
    bool on, times_each;
    uint64_t since_ns; /* on a clock that stands still while the worker waits */
    uint64_t stint_start_ns;
    counter work_ns;
};

static inline void meter_count_redo(struct work_meter *meter, uint64_t writes)
{
    counter_add(&meter->work_ns, writes * REDO_NS_PER_WRITE);
}

/* `waited_ns` is the worker's total so far, here and below. */
static inline void meter_start_stint(struct work_meter *meter, uint64_t waited_ns)
{
    if (meter->on)
        meter->stint_start_ns = meter->since_ns = clock_now_ns() - waited_ns;
}

/* After each request, while times_each is set. */
static inline void meter_time_request(struct work_meter *meter, uint64_t waited_ns, bool counts)
{
    uint64_t now_ns = clock_now_ns() - waited_ns;
    if (counts)
        counter_add(&meter->work_ns, now_ns - meter->since_ns);
    meter->since_ns = now_ns;
}

static inline void meter_end_stint(struct work_meter *meter, uint64_t waited_ns, uint64_t requests,
                                   uint64_t writes)
{
    if (!meter->on || !(meter->times_each ? requests : writes))
        return;
    uint64_t now_ns = meter->times_each ? meter->since_ns : clock_now_ns() - waited_ns;
    uint64_t took_ns = now_ns - meter->stint_start_ns;
    if (!meter->times_each)
        counter_add(&meter->work_ns, took_ns * writes / requests);
    meter->times_each = took_ns > requests * SHORT_REQUEST_NS;
}
