/* The steady part of a run, over which its rate is measured. */
#pragma once

#include "platform/base.h"

#define TRAIL_POINTS 256

/* How many transactions one worker had run at which times. Zeroed, it starts with none at 0. */
struct trail {
    uint32_t last;
    uint64_t spacing_ns; /* the least between two points, apart from the last */
    struct trail_point {
        uint64_t ns, txns;
    } points[TRAIL_POINTS];
};

/* Neither figure may be lower than in the call before. */
void trail_add(struct trail *trail, uint64_t ns, uint64_t txns);

struct window {
    uint64_t start_ns, end_ns;
    double txns; /* that were run in it */
};

/* An empty window for a run whose workers all had work to do for `loaded_ns`. */
struct window window_of(uint64_t loaded_ns);
void window_count(struct window *window, const struct trail *trail);

/*
 * Transactions a second. The whole run committed `committed`, and the busiest of the disks and
 * threads that made them durable needed `log_ns` for that. Sets whether the logs were the limit.
 */
double window_rate(const struct window *window, uint64_t committed, uint64_t log_ns,
                   bool *log_is_limit);
