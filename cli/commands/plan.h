/* How a run goes: from the command line, or else from a YCSB file, or else by default. */
#pragma once

#include "cli/job.h"

/* Needs job->workload. The number of workers that the run will have. */
enum status job_count_workers(struct job *job, uint32_t *workers);

/* Needs job->workload. Fills in all of the plan but `stop`. */
enum status job_make_plan(struct job *job, struct run_plan *plan);
