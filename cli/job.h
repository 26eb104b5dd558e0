/* One call of rundb: all that its steps hand on to each other. */
#pragma once

#include "benchmarks/workload.h"
#include "cli/options/variants.h"
#include "cli/output/progress.h"
#include "cli/output/report.h"
#include "cli/output/timeline.h"

struct job {
    struct arguments arguments;
    struct report report;
    struct progress progress;
    struct timeline *timeline;
    struct failure *failure;

    struct variant variant;
    const char *dir;      /* the first, which has the manifest */
    char *stored;         /* the application text of the database to recover, or NULL */
    bool foreign;         /* that database holds none of rundb's workloads */
    char base[16];        /* what its logs start from, as taurus_get names it */
    struct variant owner; /* its variant, which is not job->variant if that is to adopt it */
    taurus_db *db;
    uint64_t open_ns; /* how long taurus_open took */
    struct workload *workload;
    struct latencies *type_latencies; /* for the plan, or NULL */
    json_t *workload_settings;        /* as they took effect */
    json_t *warm_counts;              /* the engine's counters when the warm-up ended */
    char idle_flags[1024];            /* the translated words that have no effect, for one note */
};

/* Starts a job that has only its arguments and `failure`. Call job_destroy also after a failure. */
enum status job_init(struct job *job);
void job_destroy(struct job *job);

/* The status of a call on job->db, with its message in job->failure. */
enum status job_status(struct job *job, taurus_status status);

/* Whether the run is to take over a database of another variant. */
bool job_adopts(const struct job *job);

/*
 * Notes that an argument is ignored: "<origin> has no meaning <where>". Translated arguments share
 * one note, and implied ones get none.
 */
void job_ignore(struct job *job, const struct argument *argument, const char *where);

/* Prints the notes so far, the engine's among them. */
void job_print_notes(struct job *job);
