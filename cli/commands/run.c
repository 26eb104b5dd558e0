/* rundb run */
#include "cli/commands/choose_workload.h"
#include "cli/commands/commands.h"
#include "cli/commands/configure.h"
#include "cli/commands/database.h"
#include "cli/commands/finish.h"
#include "cli/commands/plan.h"
#include "cli/output/counts.h"
#include "cli/output/facts.h"
#include "cli/output/in_effect.h"
#include "cli/output/log_facts.h"
#include "cli/output/text.h"
#include "cli/output/throughput.h"
#include "cli/output/ycsb_summary.h"
#include "cli/signals.h"
#include "cli/simulation.h"
#include "system/options.h"

#include <inttypes.h>
#include <stdlib.h>

static enum status configure(struct job *job, uint32_t workers)
{
    const struct arguments *arguments = &job->arguments;
    const struct argument *checkpoints = argument_named(arguments, "checkpoint-every");
    const struct argument *closing = argument_named(arguments, "checkpoint-on-close");
    const struct argument *type = argument_named(arguments, "log-type");
    uint32_t dirs = arguments_count_named(arguments, "dir");

    TRY(job_make_db(job));
    if (!job->stored || job_adopts(job))
        TRY(job_set_count(job, "logs", options_default_logs(workers, dirs)));
    if (!argument_named(arguments, "no-pin"))
        TRY(job_set_count(job, "workers", workers));
    for (const struct preset *preset = run_presets; preset->name; preset++)
        TRY(job_set(job, preset->name, preset->value, NULL));
    if (checkpoints)
        TRY(job_set(job, "checkpoint-seconds", checkpoints->value, checkpoints));
    if (closing)
        TRY(job_set(job, closing->name, closing->value, closing));
    if (type && !variant_logs(&job->variant))
        job_ignore(job, type, "without logging");
    return job_set_given(job);
}

/* Without --fresh, it replaces only what it can see to be a database of its own. */
static const char *open_mode(const struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    if (job->stored)
        return "existing";
    if (argument_named(arguments, "fresh"))
        return "replace";
    bool is_scratch = !argument_named(arguments, "dir");
    return is_scratch && database_in(job->dir) == DATABASE_OF_RUNDB ? "replace" : "create";
}

static enum status make_parents(struct job *job)
{
    if (job->stored || !variant_logs(&job->variant))
        return STATUS_OK;
    TRY(job_make_parents(job, job->dir));
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(job->arguments.items[i].name, "dir") == 0)
            TRY(job_make_parents(job, job->arguments.items[i].value));
    return STATUS_OK;
}

static enum status fill_tables(struct job *job)
{
    struct workload *workload = job->workload;
    const struct argument *logs = argument_named(&job->arguments, "logs");
    uint64_t kept = engine_stat(job->db, "logs");
    if (job->stored && !job_adopts(job) && logs && strtoull(logs->value, NULL, 10) != kept)
        report_note(&job->report,
                    "%s is ignored: the database keeps the %" PRIu64 " it was made with until it "
                    "has been closed with --checkpoint-on-close",
                    logs->origin, kept);

    enum status status = STATUS_OK;
    if (!job->stored || !job_is_loaded(job)) {
        progress_begin(&job->progress, STEP_LOAD, "loading");
        status = workload->load(workload, job->db, job->failure);
    } else if (workload->resume) {
        progress_begin(&job->progress, STEP_OTHER, "resuming");
        status = workload->resume(workload, job->db, job->failure);
    }
    progress_end(&job->progress);
    return status;
}

static void warm_up(struct job *job, struct driver *driver)
{
    progress_begin(&job->progress, STEP_RUN, "warming up");
    timeline_begin_leg(job->timeline, driver, true);
    driver_warm_up(driver);
    timeline_end_leg(job->timeline);
    progress_end(&job->progress);
    driver_forget(driver);
    counts_restart(job);
    if (simulation)
        simulation->forget_contention();
}

static enum status drive(struct job *job, const struct run_plan *plan, struct run_result *result,
                         uint64_t *log_ns)
{
    struct driver *driver = driver_new(job->db, job->workload, plan);
    if (!driver)
        return fail_memory(job->failure, "the workers");
    job->progress.driver = driver;
    if (plan->warmup_ns)
        warm_up(job, driver);
    struct log_work before = log_work_so_far(job->db);
    progress_begin(&job->progress, STEP_RUN, "running");
    timeline_begin_leg(job->timeline, driver, false);
    enum status status = driver_run(driver, result, job->failure);
    timeline_end_leg(job->timeline);
    progress_end(&job->progress);
    *log_ns = log_work_since(job, plan->workers, &before);
    free(driver);
    return status;
}

static void report_breakdown(struct job *job)
{
    const struct workload *workload = job->workload;
    char key[128];
    for (size_t i = 0; i < TIME_PARTS; i++) {
        snprintf(key, sizeof key, "breakdown_ns.%s", time_parts[i]);
        report_count(&job->report, key, time_of_part(job, i));
    }
    for (uint32_t type = 0; type < workload->type_count; type++) {
        snprintf(key, sizeof key, "breakdown_ns.by_type.%s", workload->type_names[type]);
        report_count(&job->report, key, time_of_type(job, type));
    }
    report_count(&job->report, "breakdown_overhead_ns", count_of(job, "time_overhead"));
}

static void report_run(struct job *job, const struct run_plan *plan,
                       const struct run_result *result, uint64_t log_ns)
{
    struct report *report = &job->report;
    facts_of_database(job);
    report_count(report, "threads", plan->workers);
    report_text(report, "payload", taurus_get(job->db, "payload"));
    if (job->stored)
        facts_of_recovery(job);
    report_count(report, "committed", result->committed);
    report_count(report, "committed_in_time", result->in_time);
    report_count(report, "rollbacks", result->rollbacks);
    for (uint32_t type = 0; type < job->workload->type_count; type++) {
        char key[128];
        snprintf(key, sizeof key, "by_type.%s", job->workload->type_names[type]);
        report_count(report, key, result->by_type[type]);
    }
    report_real(report, "seconds", (double)result->elapsed_ns / NS_PER_S);
    report_throughput(report, result, log_ns);
    if (plan->rate > 0)
        report_real(report, "rate", plan->rate);
    report_set(report, "interrupted",
               json_boolean(atomic_load_explicit(plan->stop, memory_order_relaxed)));
    report_set(report, "latency_us", latency_quantiles(&result->latencies));
    report_real(report, "mean_latency_us", latencies_mean(&result->latencies) / NS_PER_US);
    fact_from_stat(job, "aborts");
    facts_of_logging(job, plan->workers);
    if (argument_named(&job->arguments, "breakdown"))
        report_breakdown(job);
    if (job->workload->verifying_types) {
        report_count(report, "dataintegrity.passed", result->verified);
        report_count(report, "dataintegrity.failed", result->unverified);
    }
    if (plan->type_latencies)
        ycsb_summary_report(job, result, plan->type_latencies);
}

static void print_types(FILE *out, const json_t *values)
{
    json_t *counts = json_object_get(values, "by_type");
    const json_t *times = json_object_get(json_object_get(values, "breakdown_ns"), "by_type");
    const char *name;
    const json_t *value;
    json_object_foreach(counts, name, value)
    {
        double count = json_number_value(value);
        if (count == 0 || count == number_at(values, "committed"))
            continue;
        char each[64] = "";
        if (times)
            snprintf(each, sizeof each, ", %s each",
                     as_time(number_at(times, name) / count / 1e9).text);
        print_line(out, "", "%5.1f%% %s%s", 100 * count / number_at(values, "committed"), name,
                   each);
    }
}

static void print_breakdown(FILE *out, const json_t *values)
{
    const json_t *times = json_object_get(values, "breakdown_ns");
    double committed = number_at(values, "committed");
    double total = 0;
    for (size_t i = 0; i < TIME_PARTS; i++)
        total += number_at(times, time_parts[i]);
    for (size_t i = 0; i < TIME_PARTS; i++) {
        double ns = number_at(times, time_parts[i]);
        print_line(out, i == 0 ? "time" : "", "%5.1f%% %-10s %s a transaction",
                   100 * ratio(ns, total), time_parts[i], as_time(ratio(ns, committed) / 1e9).text);
    }
    print_line(out, "", "measuring took %s more, which slows the run",
               as_time(ratio(number_at(values, "breakdown_overhead_ns"), committed) / 1e9).text);
}

static void print_run(FILE *out, const struct report *report)
{
    const json_t *values = report->values;
    const json_t *latency = json_object_get(values, "latency_us");
    double committed = number_at(values, "committed");
    print_database(out, values);
    print_recovery(out, values);
    double warmup = number_at(json_object_get(values, "settings"), "warmup");
    if (warmup > 0)
        print_line(out, "warm-up", "%s, left out of the figures below", as_time(warmup).text);
    print_line(out, "committed", "%s transaction%s in %s%s; %s aborted attempts",
               as_count(committed).text, plural(committed),
               as_time(number_at(values, "seconds")).text,
               json_is_true(json_object_get(values, "interrupted")) ? " (interrupted)" : "",
               as_count(number_at(values, "aborts")).text);
    print_types(out, values);
    print_throughput(out, values);
    print_line(out, "latency", "p50 %s, p99 %s, max %s%s",
               as_time(number_at(latency, "p50") / 1e6).text,
               as_time(number_at(latency, "p99") / 1e6).text,
               as_time(number_at(latency, "max") / 1e6).text, simulated_label(values));
    if (json_object_get(values, "breakdown_ns"))
        print_breakdown(out, values);
    print_logging(out, values);
    const json_t *reads = json_object_get(values, "dataintegrity");
    if (reads)
        print_line(out, "verified", "%s reads were right, and %s wrong",
                   as_count(number_at(reads, "passed")).text,
                   as_count(number_at(reads, "failed")).text);
    print_resources(out, values);
    ycsb_summary_print(out, values);
}

static void print_dry_run(FILE *out, const struct report *report)
{
    (void)report;
    print_line(out, "dry run", "the options are accepted");
}

static enum status dry_run(struct job *job)
{
    TRY(job_define_workload(job));
    job_print_notes(job);
    return report_print(&job->report, print_dry_run, job->failure);
}

enum status command_run(struct job *job)
{
    struct run_plan plan = {0};
    TRY(job_make_workload(job));
    TRY(job_make_plan(job, &plan));
    TRY(configure(job, plan.workers));
    if (argument_named(&job->arguments, "dry-run"))
        return dry_run(job);
    plan.stop = job->progress.stop = signals_catch_stop();
    TRY(make_parents(job));
    TRY(job_open(job, open_mode(job)));
    TRY(fill_tables(job));
    struct run_result result = {0};
    uint64_t log_ns;
    TRY(drive(job, &plan, &result, &log_ns));
    TRY(job_close(job));
    report_run(job, &plan, &result, log_ns);
    report_settings(job, &plan);
    TRY(job_finish(job, print_run));
    return run_verdict(&result, job->failure);
}
