#include "cli/output/throughput.h"

#include "cli/output/facts.h"
#include "cli/output/text.h"
#include "platform/clock.h"
#include "platform/number.h"

/* 0 if there is no such disk or log. */
static uint64_t numbered_stat(taurus_db *db, const char *name, uint32_t number)
{
    char numbered[64];
    uint64_t value;
    snprintf(numbered, sizeof numbered, "%s_%u", name, number);
    return taurus_stat(db, numbered, &value) == TAURUS_OK ? value : 0;
}

/*
 * An emulated disk's work is its transfers: the latency of a sync limits no rate, since a later
 * flush just takes more. A real disk does not tell the two apart, so all of its syncs count.
 */
struct log_work log_work_so_far(taurus_db *db)
{
    bool is_emulated = strcmp(taurus_get(db, "device"), "none") != 0;
    struct log_work work;
    for (uint32_t i = 0; i < TAURUS_MAX_LOGS; i++) {
        work.disk_ns[i] = numbered_stat(db, is_emulated ? "busy_ns_of_disk" : "sync_ns_of_log", i);
        work.manager_ns[i] = numbered_stat(db, "manager_cpu_ns_of_log", i);
    }
    return work;
}

/*
 * The number of emulated disks if they are alike and each has as many workers, and otherwise 0. One
 * of those is ahead only by chance. Its workers would soon wait, and leave the work to the others.
 */
static uint64_t evenly_shared_disks(const struct job *job, uint32_t workers)
{
    const struct scheme_description *scheme = variant_scheme(&job->variant);
    const char *device = taurus_get(job->db, "device");
    char text[32];
    if (scheme->layout != LOGS_MANY || scheme->partitioned || strcmp(device, "none") == 0 ||
        strchr(device, '/') || taurus_get_option(job->db, "disks", text, sizeof text) != TAURUS_OK)
        return 0;
    uint64_t disks = 0, logs = engine_stat(job->db, "logs");
    return parse_count(text, &disks) && disks && logs % disks == 0 && workers % logs == 0 ? disks
                                                                                          : 0;
}

uint64_t log_work_since(const struct job *job, uint32_t workers, const struct log_work *before)
{
    struct log_work now = log_work_so_far(job->db);
    uint64_t manager_ns = 0, disk_ns = 0, all_disks_ns = 0;
    for (uint32_t i = 0; i < TAURUS_MAX_LOGS; i++) {
        manager_ns = max_u64(manager_ns, now.manager_ns[i] - before->manager_ns[i]);
        disk_ns = max_u64(disk_ns, now.disk_ns[i] - before->disk_ns[i]);
        all_disks_ns += now.disk_ns[i] - before->disk_ns[i];
    }
    uint64_t sharing = evenly_shared_disks(job, workers);
    return max_u64(manager_ns, sharing ? all_disks_ns / sharing : disk_ns);
}

void report_throughput(struct report *report, const struct run_result *result, uint64_t log_ns)
{
    const struct window *window = &result->window;
    /* The logs' counters lag, and so may take in work from before the run. */
    log_ns = min_u64(log_ns, result->elapsed_ns);
    bool log_is_limit;
    report_real(report, "throughput",
                window_rate(window, result->committed, log_ns, &log_is_limit));
    report_real(report, "window.start_seconds", (double)window->start_ns / NS_PER_S);
    report_real(report, "window.end_seconds", (double)window->end_ns / NS_PER_S);
    report_real(report, "window.transactions", window->txns);
    report_real(report, "log_busy_seconds", (double)log_ns / NS_PER_S);
    report_set(report, "log_limited", json_boolean(log_is_limit));
}

void print_throughput(FILE *out, const json_t *values)
{
    const json_t *window = json_object_get(values, "window");
    char offered[64] = "", how[80] = "the most that the logs sustain";
    if (json_object_get(values, "rate"))
        snprintf(offered, sizeof offered, " of %s offered",
                 as_count(number_at(values, "rate")).text);
    if (!json_is_true(json_object_get(values, "log_limited")))
        snprintf(how, sizeof how, "from %s to %s", as_time(number_at(window, "start_seconds")).text,
                 as_time(number_at(window, "end_seconds")).text);
    print_line(out, "throughput", "%s txn/s%s, %s%s",
               as_count(number_at(values, "throughput")).text, offered, how,
               simulated_label(values));
}

double overall_throughput(const json_t *values)
{
    return json_object_get(values, "committed")
               ? ratio(number_at(values, "committed"), number_at(values, "seconds"))
               : number_at(values, "throughput");
}
