#include "cli/output/counts.h"

const char *const time_parts[TIME_PARTS] = {"index", "locks",  "lv",       "log",
                                            "waits", "aborts", "procedure"};

struct name {
    char text[128];
};

static struct name joined(const char *start, const char *end)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%s%s", start, end);
    return name;
}

static struct name of_log(const char *counter_name, uint32_t log)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%s_of_log_%u", counter_name, log);
    return name;
}

static void restart(struct job *job, const char *name)
{
    json_t *count = json_integer((json_int_t)engine_stat(job->db, name));
    job->report.incomplete |= json_object_set_new(job->warm_counts, name, count) != 0;
}

void counts_restart(struct job *job)
{
    static const char *const totals[] = {"aborts",       "records",          "log_bytes",
                                         "lv_bytes",     "disk_bytes",       "flushes",
                                         "checkpoints",  "checkpoint_bytes", "checkpoint_ns",
                                         "device_bytes", "device_busy_ns",   "time_overhead"};
    static const char *const of_each_log[] = {"flushes", "log_bytes", "disk_bytes", "sync_ns",
                                              "manager_cpu_ns"};
    taurus_reset_maxima(job->db);
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        restart(job, totals[i]);
    for (uint32_t log = 0; log < engine_stat(job->db, "log_managers"); log++)
        for (size_t i = 0; i < COUNT_OF(of_each_log); i++)
            restart(job, of_log(of_each_log[i], log).text);
    const struct scheme_counter *own = variant_scheme(&job->variant)->counters;
    for (; own && own->name; own++)
        if (!own->is_level)
            restart(job, own->name);
    for (size_t part = 0; part < TIME_PARTS; part++)
        restart(job, joined("time_", time_parts[part]).text);
    for (uint32_t type = 0; type < job->workload->type_count; type++)
        restart(job, joined("time_of_", job->workload->type_procedures[type]).text);
}

uint64_t count_of(const struct job *job, const char *name)
{
    uint64_t now = engine_stat(job->db, name);
    /* The times are estimates, and one that has not grown may come out a little lower. */
    return now -
           min_u64(now, (uint64_t)json_integer_value(json_object_get(job->warm_counts, name)));
}

uint64_t count_of_log(const struct job *job, const char *name, uint32_t log)
{
    return count_of(job, of_log(name, log).text);
}

uint64_t time_of_part(const struct job *job, size_t part)
{
    return count_of(job, joined("time_", time_parts[part]).text);
}

uint64_t time_of_type(const struct job *job, uint32_t type)
{
    return count_of(job, joined("time_of_", job->workload->type_procedures[type]).text);
}
