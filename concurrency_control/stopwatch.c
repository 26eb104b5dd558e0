#include "concurrency_control/stopwatch.h"

#define TRIALS 5
#define SWITCHES_PER_TRIAL 16

/* By the quickest trial: an interrupt may fall into some, and no real work must be taken out. */
void stopwatch_calibrate(struct stopwatch *stopwatch)
{
    uint64_t began = clock_ticks(), least = UINT64_MAX;
    for (int trial = 0; trial < TRIALS; trial++) {
        struct stopwatch idle = {.on = true};
        stopwatch_switch(&idle, TIME_LOCKS);
        uint64_t first = idle.since;
        for (int i = 0; i < SWITCHES_PER_TRIAL; i++) {
            __asm__ volatile("" : : "r"(&idle) : "memory"); /* a real one is in memory too */
            stopwatch_switch(&idle, i % 2 ? TIME_LOCKS : TIME_LV);
        }
        least = min_u64(least, idle.since - first);
    }
    stopwatch->switch_cost = least / SWITCHES_PER_TRIAL;
    stopwatch->spent += clock_ticks() - began;
}

void stopwatch_add_lap(struct stopwatch *stopwatch, bool wasted)
{
    stopwatch_switch(stopwatch, TIME_PROCEDURE);
    for (int i = 0; i < ACTIVITIES; i++) {
        counter_add(&stopwatch->totals[wasted ? TIME_ABORTS : i], stopwatch->lap[i]);
        stopwatch->lap[i] = 0;
    }
    counter_set(&stopwatch->overhead, stopwatch->spent);
    stopwatch->spent =
        clock_ticks() - stopwatch->since; /* its time has stood still since the switch */
}
