/* Which database a call is about, and so which variant must serve it. */
#pragma once

#include "cli/job.h"

/* Fills in job->dir and job->variant. If there is a database to recover, also job->stored. */
enum status job_locate(struct job *job);
