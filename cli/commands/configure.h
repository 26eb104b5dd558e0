/* Makes a call's database handle, and sets the engine's and the scheme's options on it. */
#pragma once

#include "cli/job.h"

/* Makes job->db, with its directories. */
enum status job_make_db(struct job *job);

/* Sets an engine option, if the variant has it. `given` is the argument behind it, or NULL. */
enum status job_set(struct job *job, const char *name, const char *value,
                    const struct argument *given);
enum status job_set_count(struct job *job, const char *name, uint64_t count);

/* Hands the engine the arguments that are its own or its scheme's. */
enum status job_set_given(struct job *job);
