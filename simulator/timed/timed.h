/* What a program that runs on the timed model may ask of it. */
#pragma once

#include "simulator/timed/accounts.h"
#include "simulator/timed/contention.h"
#include "simulator/timed/locks.h"
#include "simulator/timed/machine.h"

/* Once, before the program starts a thread. Until then the machine has one CPU. */
enum status timed_boot(const struct machine *machine, struct failure *failure);

/* How much virtual time the present or last stretch of timed work has taken. */
uint64_t timed_elapsed_ns(void);

/* Whether work is being charged for. platform/clock.h has the calls that change this. */
bool timed_is_on(void);
