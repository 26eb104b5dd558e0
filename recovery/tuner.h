/*
 * Chooses how many threads replay, from the reports that they make every tenth of a millisecond.
 *
 * It starts with one for each CPU. It halves their number when half as many would still be idle for
 * much of the time, and doubles it when they are seldom idle. That compares no timings and holds no
 * verdict, so what a stalled thread or a slow read spoils is put right by the next few reports.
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

struct tuner {
    uint32_t most, cpus;
    uint32_t threads; /* the answer */
    uint32_t crowd;   /* the answer whenever that is not 1 */

    uint32_t reports; /* in the sample so far */
    double busy; /* the sum of their shares of time, so that one long stall counts as one report */
    struct stretch sum;

    uint32_t age; /* samples since it changed between one thread and the crowd */
    double rate,
        other_rate; /* of whichever runs now, and of the other; 0 if that was never tried */
};

void tuner_init(struct tuner *tuner, uint32_t most, uint32_t cpus);

/* Takes a report on a time during which `threads` was the answer. */
void tuner_take(struct tuner *tuner, const struct stretch *stretch);
