/* One call of rundb, and the steps that its commands share. */
#pragma once

#include "cli/progress.h"
#include "cli/report.h"
#include "cli/variants.h"

struct job {
    struct arguments arguments;
    struct report report;
    struct progress progress;
    struct failure *failure;

    struct variant variant;
    const char *dir; /* the first, which has the manifest */
    char default_dir[256];
    char *stored; /* the application text of the database to recover, or NULL */
    taurus_db *db;
    struct workload *workload;
    char idle_flags[1024]; /* DBx1000's that have no effect, for one note */
};

/* Call job_destroy also after a failure. */
enum status job_init(struct job *job, int argc, char **argv, struct failure *failure);
void job_destroy(struct job *job);

/* Finds the directory and the variant, reading the manifest if there is a database to recover. */
enum status job_locate(struct job *job);

/* Makes job->workload from the arguments and what was stored. */
enum status job_make_workload(struct job *job);

/* Makes job->db, with its directories. */
enum status job_make_db(struct job *job);

/* Sets an engine option, if the variant has it. `given` is the argument behind it, or NULL. */
enum status job_set(struct job *job, const char *name, const char *value,
                    const struct argument *given);
enum status job_set_count(struct job *job, const char *name, uint64_t count);

/* Hands the engine the arguments that are its own. */
enum status job_set_given(struct job *job);

/* Notes that an argument is ignored: "<origin> has no meaning <where>". */
void job_ignore(struct job *job, const struct argument *argument, const char *where);

/* After all the options: the last checks, the workload's definitions, and taurus_open. */
enum status job_open(struct job *job, const char *mode);

/* Prints the notes so far, the engine's among them. */
void job_print_notes(struct job *job);

/* The status of a call on job->db, with rundb's own advice where the engine's would not help. */
enum status job_status(struct job *job, taurus_status status);

/* False only if the process that made the database died before its load was done. */
bool job_is_loaded(struct job *job);

enum status job_close(struct job *job);

/* After that: reports resources and the digest, runs --check and prints the report. */
enum status job_finish(struct job *job, summary_fn *summary);
