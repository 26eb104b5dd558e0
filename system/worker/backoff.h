/*
 * How long a worker waits after a conflict.
 *
 * Runs that are lost hold locks and move cache lines in vain, so too many busy workers get less done
 * than a few. Each worker therefore keeps a pressure, which rises with each conflict and falls with
 * each request that ends, and the bound on its waits grows exponentially with that pressure. The
 * pressure is steady when two runs in five are lost. So however many workers there are, they wait
 * just enough to lose that share, and a worker that loses less than that hardly waits at all.
 *
 * A worker that keeps losing to a lock whose holder has no CPU soon waits long enough to sleep,
 * which gives the holder one.
 */
#pragma once

#include "platform/clock.h"

#define PRESSURE_PER_CONFLICT 3
#define PRESSURE_PER_REQUEST 2
#define PRESSURE_PER_DOUBLING 8

/* Above this, the conflicts are more than bad luck. */
#define EASY_PRESSURE (2 * PRESSURE_PER_DOUBLING)

/* The bound stops growing once it has reached this. */
#define LONG_BACKOFF_NS (250 * NS_PER_US)

/* Zeroed, it has no pressure. `requests` is always the number that the worker has ended. */
struct backoff {
    uint64_t pressure, requests; /* as of the last conflict */
    uint64_t pressed_until;      /* the requests after which the pressure will be easy again */
};

static inline bool backoff_is_pressed(const struct backoff *backoff, uint64_t requests)
{
    return requests < backoff->pressed_until;
}

/* Notes a conflict, and returns the bound on the wait after it, which is at least `first_ns`. */
static inline uint64_t backoff_raise(struct backoff *backoff, uint64_t first_ns, uint64_t requests)
{
    uint64_t relief = (requests - backoff->requests) * PRESSURE_PER_REQUEST;
    uint64_t pressure = backoff->pressure - min_u64(backoff->pressure, relief);
    uint64_t bound_ns = first_ns << pressure / PRESSURE_PER_DOUBLING;
    if (first_ns && bound_ns < LONG_BACKOFF_NS)
        pressure += PRESSURE_PER_CONFLICT;
    uint64_t excess = pressure - min_u64(pressure, EASY_PRESSURE);
    *backoff = (struct backoff){pressure, requests, requests + excess / PRESSURE_PER_REQUEST};
    return bound_ns;
}
