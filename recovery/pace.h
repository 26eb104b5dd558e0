/*
 * Chooses between parallel and serial replay from what it observes. While threads seldom have to
 * wait, they all run. When they often do, it times a spell of each mode, and keeps the faster one
 * for a while before it tries again. A thread that loses its core spoils a trial, so a verdict is
 * kept for long only when later trials have confirmed it.
 */
#pragma once

#include "platform/base.h"

/* Zeroed, it starts parallel. */
struct pace {
    enum { PACE_TRYING_PARALLEL, PACE_TRYING_SERIAL, PACE_HOLDING } stage;
    bool serial;
    uint64_t since_ns, since_bytes;
    uint64_t records, waits; /* of one thread, in this spell; the caller adds to them */
    double parallel_rate;
    bool held_serial; /* the last verdict */
    uint64_t hold_ns; /* for how long it was kept; 0 if threads have since stopped waiting */
};

/* Call it often, with the log bytes replayed so far. Returns whether replay should be serial now. */
bool pace_step(struct pace *pace, uint64_t now_ns, uint64_t bytes);
