/*
 * Chooses how many threads replay, from what it observes. It starts with one for each CPU.
 *
 * While threads seldom wait for each other it keeps them, and tries more if there are any, since
 * procedures may sleep. When they often wait, it times ever fewer, and keeps the fastest number for a
 * while. A thread that loses its core spoils a trial, so a verdict lasts longer each time it recurs.
 */
#pragma once

#include "platform/base.h"

/* What has happened so far. All but `done` is of one thread, which stands for the rest. */
struct tally {
    uint64_t now_ns;
    uint64_t done; /* records, by all threads */
    uint64_t own_done, own_waits;
    uint64_t blocked_ns, starved_ns; /* idle with records that wait, and with none */
};

struct tuner {
    uint32_t most, usual, logs;
    uint32_t threads; /* the answer */
    uint64_t due_ns;  /* of the next step */

    enum { TUNER_HOLDING, TUNER_WATCHING, TUNER_GROWING, TUNER_SHRINKING } stage;
    bool warm; /* the trial has begun */
    struct tally since;
    uint64_t began_ns, trials_began_ns;
    uint32_t best, held;
    double best_rate;
    uint32_t holds; /* in a row, of one verdict */
};

void tuner_init(struct tuner *tuner, uint32_t most, uint32_t cpus, uint32_t logs, uint64_t now_ns);

/* Call it from due_ns on, once just `threads` are running. */
void tuner_step(struct tuner *tuner, const struct tally *tally);
