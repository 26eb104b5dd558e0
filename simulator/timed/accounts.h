/*
 * Where the threads' time goes, summed over the threads of one name.
 *
 * Each fiber's account is settled up to some moment, and each stretch after that is given to exactly
 * one use. So the uses add up to the time for which the threads lived while work was timed.
 */
#pragma once

#include "platform/base.h"

/* These are about the running fiber. It has no account until it has a name. */
void accounts_open(const char *thread_name);

/* It has been at its usual business until `from`, and since then at `use`, if it is in no marked wait. */
void accounts_charge(enum time_use use, uint64_t from);

/* Then no line of the source is to blame for its spins. */
bool accounts_is_backing_off(void);

/* The fiber is a new thread. */
void accounts_close(uint32_t fiber);

/* Time counts from now on, or no longer. */
void accounts_count(bool on);

void accounts_forget(void);

/* Fills in the nanoseconds of each use. They are 0 if no thread had that name. */
void accounts_read(const char *thread_name, uint64_t ns[TIME_USES]);
