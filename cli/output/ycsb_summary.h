/* A run's figures in the lines of YCSB's client, such as "[READ], Operations, 491". */
#pragma once

#include "cli/job.h"

/* By --ycsb-summary, or by one of the client's own flags. */
bool ycsb_summary_is_wanted(const struct arguments *arguments);

/* Adds the key ycsb_summary, after the run's other keys. `latencies` has one for each type. */
void ycsb_summary_report(struct job *job, const struct run_result *result,
                         const struct latencies *latencies);

/* Prints a core workload's skew and misses, and then that key's lines if the values have it. */
void ycsb_summary_print(FILE *out, const json_t *values);
