/* Opens and closes a call's database. */
#pragma once

#include "cli/job.h"

enum database_kind { DATABASE_NONE, DATABASE_OF_RUNDB, DATABASE_FOREIGN, DATABASE_UNREADABLE };

/* Of what `dir` is the first directory. */
enum database_kind database_in(const char *dir);

/* The library makes only the last directory of a path. */
enum status job_make_parents(struct job *job, const char *dir);

/* Checks that the workload's tables will fit in memory, and defines them. job_open does this. */
enum status job_define_workload(struct job *job);

/*
 * After all the options: the last checks, the definitions, and taurus_open. Without a workload, the
 * definitions are those that the database has stored.
 */
enum status job_open(struct job *job, const char *mode);

/* False only if the process that made the database died before its load was done. */
bool job_is_loaded(struct job *job);

enum status job_close(struct job *job);
