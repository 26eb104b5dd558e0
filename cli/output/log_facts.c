#include "cli/output/log_facts.h"

#include "cli/output/counts.h"
#include "cli/output/facts.h"
#include "cli/output/text.h"

static json_t *describe_log(struct job *job, uint32_t log)
{
    static const char *const names[] = {"log_bytes", "disk_bytes",  "flushes",
                                        "sync_ns",   "sync_max_ns", "manager_cpu_ns"};
    json_t *facts = json_object();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        json_t *count = json_integer((json_int_t)count_of_log(job, names[i], log));
        job->report.incomplete |= json_object_set_new(facts, names[i], count) != 0;
    }
    return facts;
}

/* A run that is too short to reach every log gets no note, unless partitions choose the logs. */
static void note_unused(struct job *job, uint32_t logs, uint32_t workers)
{
    uint32_t unused = 0;
    for (uint32_t log = 0; log < logs; log++)
        unused += count_of_log(job, "log_bytes", log) == 0;
    if (unused == 0 || unused == logs)
        return;
    if (variant_scheme(&job->variant)->partitioned)
        report_note(&job->report,
                    "%u of the %u logs went unused: a row's partition chooses its log, and the "
                    "run wrote too few partitions",
                    unused, logs);
    else if (workers < logs)
        report_note(&job->report,
                    "%u of the %u logs went unused: each worker writes one log, and the run had "
                    "%u worker%s",
                    unused, logs, workers, plural(workers));
}

void facts_of_logging(struct job *job, uint32_t workers)
{
    static const char *const totals[] = {"records",          "log_bytes",  "lv_bytes",
                                         "disk_bytes",       "flushes",    "checkpoints",
                                         "checkpoint_bytes", "gate_max_ns"};
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        fact_from_stat(job, totals[i]);
    report_real(&job->report, "checkpoint_seconds", stat_of(job, "checkpoint_ns") / NS_PER_S);

    uint32_t logs = (uint32_t)count_of(job, "log_managers");
    json_t *list = json_array();
    for (uint32_t log = 0; log < logs; log++)
        job->report.incomplete |= json_array_append_new(list, describe_log(job, log)) != 0;
    report_set(&job->report, "by_log", list);
    note_unused(job, logs, workers);
}

static void print_log(FILE *out, const json_t *values, size_t number)
{
    const json_t *log = json_array_get(json_object_get(values, "by_log"), number);
    double flushes = number_at(log, "flushes");
    char label[32];
    snprintf(label, sizeof label, "  log %zu", number);
    if (flushes == 0)
        print_line(out, label, "no flush");
    else
        print_line(out, label, "%s in %s flush%s; sync mean %s, max %s; manager %s of CPU",
                   as_bytes(number_at(log, "disk_bytes")).text, as_count(flushes).text,
                   flushes == 1 ? "" : "es",
                   as_time(number_at(log, "sync_ns") / flushes / 1e9).text,
                   as_time(number_at(log, "sync_max_ns") / 1e9).text,
                   as_time(number_at(log, "manager_cpu_ns") / 1e9).text);
}

void print_logging(FILE *out, const json_t *values)
{
    double records = number_at(values, "records");
    double lv_bytes = ratio(number_at(values, "lv_bytes"), records);
    char lvs[64] = "";
    if (lv_bytes > 0)
        snprintf(lvs, sizeof lvs, " (%.1f for LVs)", lv_bytes);
    if (records > 0) {
        print_line(out, "logged", "%s records of %.1f bytes%s; %s in %s flushes",
                   as_count(records).text, number_at(values, "log_bytes") / records, lvs,
                   as_bytes(number_at(values, "disk_bytes")).text,
                   as_count(number_at(values, "flushes")).text);
        for (size_t i = 0; i < json_array_size(json_object_get(values, "by_log")); i++)
            print_log(out, values, i);
    }
    double checkpoints = number_at(values, "checkpoints");
    if (checkpoints > 0)
        print_line(out, "checkpoints", "%.0f, of %s in %s%s, holding the workers for at most %s",
                   checkpoints, as_bytes(number_at(values, "checkpoint_bytes") / checkpoints).text,
                   as_time(number_at(values, "checkpoint_seconds") / checkpoints).text,
                   checkpoints > 1 ? " on average" : "",
                   as_time(number_at(values, "gate_max_ns") / 1e9).text);
}
