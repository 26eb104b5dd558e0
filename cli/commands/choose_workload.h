/* Makes a call's workload, and hands it the arguments that are its own. */
#pragma once

#include "cli/job.h"

/* Fills in job->workload, from the arguments and from what the database stored. */
enum status job_make_workload(struct job *job);
