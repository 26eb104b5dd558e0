#include "cli/commands/plan.h"

#include "cli/output/ycsb_summary.h"
#include "cli/simulation.h"
#include "platform/thread.h"
#include "system/options.h"

#include <signal.h>
#include <stdlib.h>

/* Simulating this much work takes the host up to a minute. */
#define SIMULATED_WORKER_SECONDS 2.0

/* On a small machine the log managers, which mostly wait for the disk, share the workers' CPUs. */
static uint64_t default_workers(void)
{
    uint64_t cpus = cpus_usable();
    uint64_t managers = min_u64(cpus / (WORKERS_PER_LOG + 1), MAX_DEFAULT_LOGS);
    return min_u64(cpus - managers, TAURUS_MAX_WORKERS);
}

enum status job_count_workers(struct job *job, uint32_t *workers)
{
    struct option_value threads;
    TRY(argument_value(&job->arguments, "threads", &threads, job->failure));
    uint64_t asked = threads.count ? threads.count : job->workload->client.workers;
    *workers = (uint32_t)(asked ? asked : default_workers());
    return STATUS_OK;
}

/* The command line sets the length. Failing that the workload does, and failing that the default. */
static enum status plan_length(struct job *job, struct run_plan *plan)
{
    const struct client_settings *client = &job->workload->client;
    struct option_value txns, seconds;
    TRY(argument_value(&job->arguments, "txns", &txns, job->failure));
    plan->txns = argument_named(&job->arguments, "txns") ? txns.count : UNLIMITED;
    TRY(argument_value(&job->arguments, "seconds", &seconds, job->failure));
    bool timed = argument_named(&job->arguments, "seconds") != NULL;

    if (plan->txns == UNLIMITED && !timed) {
        if (simulation)
            seconds.real = SIMULATED_WORKER_SECONDS / plan->workers;
        if (client->txns > 0)
            plan->txns = client->txns;
        if (client->seconds > 0)
            seconds.real = client->seconds;
        timed = client->seconds > 0 || plan->txns == UNLIMITED;
    }
    double duration_ns = seconds.real * NS_PER_S;
    plan->duration_ns =
        timed && duration_ns < (double)INT64_MAX ? (uint64_t)duration_ns : UNLIMITED;
    return STATUS_OK;
}

/* YCSB's -target takes 0 for no limit, which --rate does not. */
static enum status plan_rate(struct job *job, struct run_plan *plan)
{
    const struct argument *given = argument_named(&job->arguments, "rate");
    struct option_value rate = {.real = given ? 0 : (double)job->workload->client.rate};
    if (given && (strcmp(given->origin, "--rate") == 0 || strcmp(given->value, "0") != 0))
        TRY(argument_value(&job->arguments, "rate", &rate, job->failure));
    plan->rate = rate.real;

    const struct argument *spaced = argument_named(&job->arguments, "arrivals");
    struct option_value spacing;
    TRY(argument_value(&job->arguments, "arrivals", &spacing, job->failure));
    plan->spacing = (enum spacing)spacing.count;
    plan->seed = (uint64_t)json_integer_value(json_object_get(job->workload_settings, "seed"));
    if (spaced && plan->rate == 0)
        job_ignore(job, spaced, "without --rate");
    return STATUS_OK;
}

static enum status plan_measures(struct job *job, struct run_plan *plan)
{
    const struct client_settings *client = &job->workload->client;
    if (client->status && !argument_named(&job->arguments, "progress"))
        job->progress.style = PROGRESS_STATUS;
    if (client->status_seconds > 0)
        job->progress.status_ns = client->status_seconds * NS_PER_S;
    if (!ycsb_summary_is_wanted(&job->arguments))
        return STATUS_OK;
    plan->type_latencies = job->type_latencies =
        calloc(job->workload->type_count, sizeof *plan->type_latencies);
    return plan->type_latencies ? STATUS_OK : fail_memory(job->failure, "the latencies");
}

static void crash(void *job)
{
    timeline_stop(((struct job *)job)->timeline, "crash");
    raise(SIGKILL);
}

enum status job_make_plan(struct job *job, struct run_plan *plan)
{
    TRY(job_count_workers(job, &plan->workers));
    TRY(plan_rate(job, plan));
    TRY(plan_length(job, plan));
    struct option_value warmup = {.real = job->workload->client.warmup};
    if (argument_named(&job->arguments, "warmup"))
        TRY(argument_value(&job->arguments, "warmup", &warmup, job->failure));
    plan->warmup_ns = (uint64_t)(warmup.real * NS_PER_S);
    plan->sampled = argument_named(&job->arguments, "timeline") != NULL;
    plan->at_end = argument_named(&job->arguments, "crash") ? crash : NULL;
    plan->context = job;
    return plan_measures(job, plan);
}
