/*
 * Where a worker's time goes. Switched off, it costs one predictable branch at each change.
 *
 * Switched on, a change takes longer than many of the stretches that it times. So the stopwatch
 * measures what a change costs, and keeps a time of its own that stands still for that long at each.
 * A stretch may then come out below zero: its ticks wrap around, and only sums of many mean anything.
 */
#pragma once

#include "platform/clock.h"

enum activity {
    TIME_PROCEDURE, /* with taking the request, and keeping its outcome */
    TIME_INDEX,
    TIME_LOCKS, /* with validation, and copying and installing rows */
    TIME_LV,    /* or whatever else the scheme keeps in slots */
    TIME_LOG,
    TIME_WAITS,  /* for ring space and for acknowledgements */
    TIME_ABORTS, /* whole runs that ended in a conflict, and backing off */
    ACTIVITIES,
};

/* A CPU's speed changes, with its clock rate and with the load on its other hardware thread. */
#define STARTS_PER_CALIBRATION 256

/* All in clock ticks. */
struct stopwatch {
    bool on;
    enum activity current;
    uint64_t since;       /* by its own time, which is the clock less `spent` */
    uint64_t switch_cost; /* of one change */
    uint64_t spent;       /* on measuring */
    uint64_t starts;
    uint64_t lap[ACTIVITIES];
    counter totals[ACTIVITIES];
    counter overhead; /* `spent`, as of the last lap */
};

static inline void stopwatch_switch(struct stopwatch *stopwatch, enum activity activity)
{
    if (LIKELY(!stopwatch->on))
        return;
    stopwatch->spent += stopwatch->switch_cost;
    uint64_t now = clock_ticks() - stopwatch->spent;
    stopwatch->lap[stopwatch->current] += now - stopwatch->since;
    stopwatch->since = now;
    stopwatch->current = activity;
}

/* Measures switch_cost. */
void stopwatch_calibrate(struct stopwatch *stopwatch);

/* Starts timing, after a stretch that is not the engine's. */
static inline void stopwatch_start(struct stopwatch *stopwatch, enum activity activity)
{
    if (LIKELY(!stopwatch->on))
        return;
    if (stopwatch->starts++ % STARTS_PER_CALIBRATION == 0)
        stopwatch_calibrate(stopwatch);
    stopwatch->since = clock_ticks() - stopwatch->spent;
    stopwatch->current = activity;
}

void stopwatch_add_lap(struct stopwatch *stopwatch, bool wasted);

/* Adds the lap to the totals, all of it as aborts if it was wasted. The next starts at once. */
static inline void stopwatch_lap(struct stopwatch *stopwatch, bool wasted)
{
    if (UNLIKELY(stopwatch->on))
        stopwatch_add_lap(stopwatch, wasted);
}
