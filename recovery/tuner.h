/*
 * Chooses how many threads replay, from the reports that they make every tenth of a millisecond.
 *
 * It calls more threads when those that run are seldom idle, and sends some away when fewer would
 * still be idle for much of the time. That compares no timings and holds no verdict, so what a stalled
 * thread or a slow read spoils is put right by the next few reports.
 *
 * Idle time cannot settle two questions, so there it tries the other choice briefly now and then.
 * One thread shares nothing, and so may beat a few that mostly wait for each other. And more threads
 * than CPUs help only if procedures sleep, or if a quota understates the CPUs. Noise can only slow
 * replay down, so a trial counts at its best.
 */
#pragma once

#include "platform/base.h"

/* What one thread did in a short time. */
struct stretch {
    uint64_t end_ns, ns;
    uint64_t blocked_ns; /* idle, with records that wait for other threads */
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

    struct sample {
        uint32_t reports;
        double busy; /* the sum of their shares of time, so a long stall counts as one report */
        uint64_t done;
        uint64_t began_ns; /* 0 if none came before it with this many threads */
    } sample;

    /* Between one thread and the crowd. */
    uint32_t age;      /* samples since it last changed sides */
    double rate;       /* of the side that runs now */
    double other_rate; /* 0 if that side was never tried */

    /* Beyond the CPUs. */
    double plain_rate; /* with one thread for each */
    uint32_t patience; /* the samples for which more may yet show no gain */
    uint32_t rest;     /* the samples until it may try more again */
    uint32_t failures; /* of such trials */
};

void tuner_init(struct tuner *tuner, struct tuner_limits limits, uint32_t threads);

/* Takes a report on a time during which `threads` was the answer. */
void tuner_take(struct tuner *tuner, const struct stretch *stretch);
