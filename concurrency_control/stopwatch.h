/* Where a worker's time goes. Switched off, it costs one predictable branch at each change. */
#pragma once

#include "platform/clock.h"

enum activity {
    TIME_PROCEDURE,
    TIME_INDEX,
    TIME_LOCKS, /* with validation, and copying and installing rows */
    TIME_LV,    /* or whatever else the scheme keeps in slots */
    TIME_LOG,
    TIME_WAITS,  /* for ring space and for acknowledgements */
    TIME_ABORTS, /* whole runs that ended in a conflict, and backing off */
    ACTIVITIES,
};

struct stopwatch {
    bool on;
    enum activity current;
    uint64_t since;
    uint64_t lap[ACTIVITIES]; /* in clock ticks, as the totals are */
    counter totals[ACTIVITIES];
};

static inline void stopwatch_switch(struct stopwatch *watch, enum activity activity)
{
    if (LIKELY(!watch->on))
        return;
    uint64_t now = clock_ticks();
    watch->lap[watch->current] += now - watch->since;
    watch->since = now;
    watch->current = activity;
}

/* Starts timing, after a stretch that is not the engine's. */
static inline void stopwatch_start(struct stopwatch *watch, enum activity activity)
{
    if (LIKELY(!watch->on))
        return;
    watch->since = clock_ticks();
    watch->current = activity;
}

/* Adds the lap to the totals, all of it as aborts if it was wasted. Returns its length. */
static inline uint64_t stopwatch_lap(struct stopwatch *watch, bool wasted)
{
    uint64_t length = 0;
    if (LIKELY(!watch->on))
        return 0;
    stopwatch_switch(watch, watch->current);
    for (int i = 0; i < ACTIVITIES; i++) {
        counter_add(&watch->totals[wasted ? TIME_ABORTS : i], watch->lap[i]);
        length += watch->lap[i];
        watch->lap[i] = 0;
    }
    return length;
}
