/*
 * When a flush that nobody waits for is due. All logs keep one beat, so that managers which share
 * CPUs with the workers interrupt them together, and not one after another.
 */
#pragma once

#include <stdint.h>

struct beat {
    uint64_t first_ns, period_ns;
};

/* At most one period from now. */
static inline uint64_t beat_after(struct beat beat, uint64_t now_ns)
{
    if (!beat.period_ns)
        return now_ns;
    /* mutant: one-beat */
    return now_ns + beat.period_ns - (now_ns - beat.first_ns) % beat.period_ns;
}
