/* Replays one incarnation's logs, on any number of threads, in an order that the scheme allows. */
#pragma once

#include "recovery/schedule.h"

/* For a schedule whose first paragraph of fields is set, but for its pools and their progress. */
void schedule_init(struct schedule *schedule);

/*
 * Returns when the logs are drained, replay has caught up, or schedule->failure is set. No thread
 * replays after that. Threads that have caught up keep their portions for the next call.
 */
void schedule_advance(struct schedule *schedule);

/* Frees the portions that threads have kept. */
void schedule_destroy(struct schedule *schedule);
