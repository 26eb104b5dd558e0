/* The engine's counters, with the warm-up left out of those that a run adds to. */
#pragma once

#include "cli/job.h"

#define TIME_PARTS 7

/* Of the breakdown. The engine's counter for each is "time_" and the name. */
extern const char *const time_parts[TIME_PARTS];

/* At the end of the warm-up, while no transaction runs. */
void counts_restart(struct job *job);

uint64_t count_of(const struct job *job, const char *name);
uint64_t count_of_log(const struct job *job, const char *name, uint32_t log);
uint64_t time_of_part(const struct job *job, size_t part);
uint64_t time_of_type(const struct job *job, uint32_t type);
