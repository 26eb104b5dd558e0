/* When one worker's requests arrive, in a run that offers a fixed rate. */
#pragma once

#include "benchmarks/random.h"

/* In the order of the words of --arrivals. */
enum spacing { SPACING_EVEN, SPACING_POISSON };

struct arrivals {
    enum spacing spacing;
    double gap_ns;   /* the mean, between two of this worker's */
    double first_ns; /* if they are even */
    uint64_t passed;
    double next_ns; /* from the start of the run */
    struct random random;
};

/* `rate` is that of all the workers together, in requests a second. */
struct arrivals arrivals_new(enum spacing spacing, double rate, uint64_t seed, uint32_t worker,
                             uint32_t workers);

/* Returns the time of the next arrival, and moves on to the one after it. */
uint64_t arrivals_take(struct arrivals *arrivals);

static inline uint64_t arrivals_next(const struct arrivals *arrivals)
{
    return (uint64_t)arrivals->next_ns;
}
