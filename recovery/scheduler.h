/* Replays one incarnation's logs, on any number of threads, in an order that the scheme allows. */
#pragma once

#include "recovery/schedule.h"

/* Returns when the logs are drained, or schedule->failure is set. */
void schedule_run(struct schedule *schedule);
