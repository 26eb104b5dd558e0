/* Makes a call's workload, and hands it the arguments that are its own. */
#pragma once

#include "cli/job.h"

/*
 * After job_locate: the name that --workload gives, or else the stored workload's, or else the
 * default one. It is empty for another program's database.
 */
const char *job_workload_name(const struct job *job);

/* Makes job->workload from the arguments and from what the database stored, unless it is made. */
enum status job_make_workload(struct job *job);
