#include "cli/output/ycsb_summary.h"

#include "cli/output/text.h"
#include "cli/output/throughput.h"

#include <ctype.h>

/* The client times this operation as a whole, and counts it among the reads and updates as well. */
#define BOTH "read_modify_write"

bool ycsb_summary_is_wanted(const struct arguments *arguments)
{
    return arguments->ycsb_client || argument_named(arguments, "ycsb-summary");
}

static void add(struct report *report, const char *section, const char *measure, json_t *value)
{
    char key[128];
    snprintf(key, sizeof key, "ycsb_summary.%s.%s", section, measure);
    report_set(report, key, value);
}

static void add_count(struct report *report, const char *section, const char *measure,
                      uint64_t count)
{
    add(report, section, measure, json_integer((json_int_t)count));
}

static void add_latencies(struct report *report, const char *section,
                          const struct latencies *latencies)
{
    static const int percentiles[] = {50, 95, 99};
    add_count(report, section, "Operations", latencies_count(latencies));
    add(report, section, "AverageLatency(us)", json_real(latencies_mean(latencies) / NS_PER_US));
    add_count(report, section, "MinLatency(us)", latencies_min(latencies) / NS_PER_US);
    add_count(report, section, "MaxLatency(us)", latencies->max_ns / NS_PER_US);
    for (size_t i = 0; i < COUNT_OF(percentiles); i++) {
        char measure[48];
        snprintf(measure, sizeof measure, "%dthPercentileLatency(us)", percentiles[i]);
        add_count(report, section, measure,
                  latencies_quantile(latencies, percentiles[i] / 100.0) / NS_PER_US);
    }
}

static void add_operation(struct job *job, const char *name, const struct run_result *result,
                          const struct latencies *of_types)
{
    const struct workload *workload = job->workload;
    bool is_half = strcmp(name, "read") == 0 || strcmp(name, "update") == 0;
    struct latencies latencies = {0};
    uint64_t misses = 0, errors = 0;
    for (uint32_t type = 0; type < workload->type_count; type++) {
        const char *other = workload->type_names[type];
        if (strcmp(other, name) == 0 || (is_half && strcmp(other, BOTH) == 0)) {
            latencies_merge(&latencies, &of_types[type]);
            misses += result->misses_by_type[type];
            errors += result->errors_by_type[type];
        }
    }
    uint64_t count = latencies_count(&latencies);
    if (count == 0)
        return;

    char section[48];
    snprintf(section, sizeof section, "%s", name);
    for (char *c = section; *c; c++)
        *c = (char)(*c == '_' ? '-' : toupper((unsigned char)*c));
    add_latencies(&job->report, section, &latencies);
    if (strcmp(name, BOTH) == 0)
        return;
    add_count(&job->report, section, "Return=OK", count - misses - errors);
    if (misses > 0)
        add_count(&job->report, section, "Return=NOT_FOUND", misses);
    if (errors > 0)
        add_count(&job->report, section, "Return=ERROR", errors);
}

void ycsb_summary_report(struct job *job, const struct run_result *result,
                         const struct latencies *latencies)
{
    struct report *report = &job->report;
    add_count(report, "OVERALL", "RunTime(ms)", (result->elapsed_ns + NS_PER_MS - 1) / NS_PER_MS);
    add(report, "OVERALL", "Throughput(ops/sec)", json_real(overall_throughput(report->values)));
    for (uint32_t type = 0; type < job->workload->type_count; type++)
        add_operation(job, job->workload->type_names[type], result, latencies);
    if (result->verified + result->unverified == 0)
        return;
    add_count(report, "VERIFY", "Operations", result->verified + result->unverified);
    add_count(report, "VERIFY", "Return=OK", result->verified);
    if (result->unverified > 0)
        add_count(report, "VERIFY", "Return=UNEXPECTED_STATE", result->unverified);
}

/* Only the core workloads have a request distribution. */
static void print_requests(FILE *out, const json_t *values)
{
    const json_t *settings = json_object_get(values, "settings");
    if (!json_object_get(settings, "requestdistribution"))
        return;
    if (json_object_get(settings, "theta"))
        print_line(out, "requests", "%s, with theta %.15g",
                   text_at(settings, "requestdistribution"), number_at(settings, "theta"));
    const json_t *reads = json_object_get(values, "dataintegrity");
    double misses = number_at(values, "rollbacks") - (reads ? number_at(reads, "failed") : 0);
    if (misses > 0)
        print_line(out, "not found", "%s operation%s named a deleted record", as_count(misses).text,
                   plural(misses));
}

void ycsb_summary_print(FILE *out, const json_t *values)
{
    print_requests(out, values);
    json_t *sections = json_object_get(values, "ycsb_summary");
    const char *section, *measure;
    json_t *measures;
    const json_t *value;
    json_object_foreach(sections, section, measures)
    {
        json_object_foreach(measures, measure, value)
        {
            fprintf(out, "[%s], %s, %.*f%s\n", section, measure, json_is_real(value) ? 3 : 0,
                    json_number_value(value), simulated_label(values));
        }
    }
}
