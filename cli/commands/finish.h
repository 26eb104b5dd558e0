/* The last steps of run, recover and dump, which look at the rows of the closed database. */
#pragma once

#include "cli/job.h"

/* Reports the resources used and the digest, runs --check, and prints the report. */
enum status job_finish(struct job *job, summary_fn *summary);
