/*
 * Chooses how many threads replay, from the reports that they make every tenth of a millisecond.
 *
 * It calls more threads when those that run are seldom idle, and sends some away when fewer would
 * still be idle for much of the time. That compares no timings and holds no verdict, so what a stalled
 * thread or a slow read spoils is put right by the next few reports.
 *
 * One thread shares nothing, and so may beat a few that mostly wait for each other. Only there does
 * the tuner compare rates. It uses whichever of the two is faster, and tries the other briefly now
 * and then. Noise can only slow replay down, so a trial counts at its best.
 */
#pragma once

#include "platform/base.h"

/* What one thread did in a short time, or the sum of several such reports. */
struct stretch {
    uint64_t ns;
    uint64_t blocked_ns; /* idle, with records that wait for other threads */
    uint64_t cpu_ns;     /* it matters only where there are more threads than CPUs */
    uint64_t done;       /* records */
};

struct tuner_limits {
    uint32_t most, cpus;
    uint32_t near; /* so many threads can have a core each on one node, or `cpus` if there is one */
};

struct tuner {
    struct tuner_limits limits;
    uint32_t threads; /* the answer */
    uint32_t crowd;   /* the answer whenever that is not 1 */

    double usual_busy; /* how many of the crowd have had work at a time, of late */

    uint32_t reports; /* in the sample so far */
    double busy; /* the sum of their shares of time, so that one long stall counts as one report */
    struct stretch sum;

    uint32_t age; /* samples since it changed between one thread and the crowd */
    double rate,
        other_rate; /* of whichever runs now, and of the other; 0 if that was never tried */
};

void tuner_init(struct tuner *tuner, struct tuner_limits limits, uint32_t threads);

/* Takes a report on a time during which `threads` was the answer. */
void tuner_take(struct tuner *tuner, const struct stretch *stretch);
