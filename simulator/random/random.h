/* What a program that runs on the random model may ask of it. */
#pragma once

#include "platform/base.h"

/*
 * From now on this seed chooses when threads are preempted and for how long, when their stores
 * show, and what getentropy gives. Call it while there is one thread. A run repeats exactly if the
 * process has also allocated the same before, so a test forks for each seed.
 */
void random_schedule(uint64_t seed);

/*
 * While it is set, the running thread's locks and waits order nothing, and its delayed stores stay
 * delayed. So a test can hold a thread between two instructions, as a preemption would.
 */
void random_suspend(bool suspended);
