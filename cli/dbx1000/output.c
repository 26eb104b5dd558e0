/* The lines that DBx1000's scripts read, from a report's values. */
#include "cli/dbx1000/private.h"
#include "cli/output/throughput.h"

#include <math.h>

/* DBx1000 gives times in seconds, and log_bytes in units of 10^9. */
#define BILLION 1e9

struct page {
    FILE *out;
    const char *label; /* has no parentheses, since the scripts evaluate what is between them */
};

/* The scripts take the first -t and -Ln in the output, and divide by them. */
void print_counts_of_threads(FILE *out, const struct report *report)
{
    fprintf(out, "-t%.0f -Ln%.0f\n", number_at(report->values, "threads"),
            fmax(number_at(report->values, "logs"), 1));
}

static void print_figure(struct page page, const char *name, double value)
{
    fprintf(page.out, "%s: %.15g%s\n", name, value, page.label);
}

static void print_logging(struct page page, const json_t *values)
{
    double committed = number_at(values, "committed");
    print_figure(page, "num_commits", committed);
    print_figure(page, "log_bytes", number_at(values, "log_bytes") / BILLION);
    print_figure(page, "num_aborts", number_at(values, "aborts"));
    print_figure(page, "num_log_entries", number_at(values, "records"));
    print_figure(page, "int_aux_bytes", number_at(values, "lv_bytes"));
    print_figure(page, "latency", number_at(values, "mean_latency_us") * committed / 1e6);
    print_figure(page, "num_latency_count", committed);
    const json_t *times = json_object_get(values, "breakdown_ns");
    if (!times)
        return;
    print_figure(page, "time_index", number_at(times, "index") / BILLION);
    print_figure(page, "time_lv_overhead", number_at(times, "lv") / BILLION);
    print_figure(page, "time_locktable_get",
                 (number_at(times, "locks") + number_at(times, "lv")) / BILLION);
}

static void print_replay(struct page page, const json_t *values)
{
    print_figure(page, "num_commits", number_at(values, "replayed"));
    print_figure(page, "log_bytes", number_at(values, "replay_bytes") / BILLION);
    print_figure(page, "num_log_entries", number_at(values, "replayed"));
    print_figure(page, "num_latency_count", 0);
}

/*
 * The scripts take these, for each log, as the run's length if they are longer. So a flush that came
 * after the last acknowledgement must not make them so.
 */
static double seconds_of_logs(const json_t *values, const char *key, double run_seconds)
{
    const json_t *logs = json_object_get(values, "by_log");
    double seconds = 0;
    for (size_t i = 0; i < json_array_size(logs); i++)
        seconds += fmin(number_at(json_array_get(logs, i), key) / BILLION, run_seconds);
    return seconds;
}

/* The scripts look for the threads' own times from the third line on. */
static void print_statistics(struct page page, const json_t *values)
{
    bool ran = json_object_get(values, "committed") != NULL;
    double seconds = number_at(values, ran ? "seconds" : "replay_seconds");
    fputs("=Worker Thread=\n", page.out);
    if (ran)
        print_logging(page, values);
    else
        print_replay(page, values);
    fprintf(page.out, "run_time: %.9f%s (%.9f,)\n", seconds * number_at(values, "threads"),
            page.label, seconds);
    print_figure(page, "time_io",
                 ran ? seconds_of_logs(values, "sync_ns", seconds)
                     : number_at(values, "replay_read_ns") / BILLION);
    print_figure(page, "time_logging_thread",
                 ran ? seconds_of_logs(values, "manager_cpu_ns", seconds)
                     : number_at(values, "replay_reader_cpu_ns") / BILLION);
}

static struct page page_for(FILE *out, const struct report *report)
{
    return (struct page){out, *simulated_label(report->values) ? " simulated" : ""};
}

void print_throughput_lines(FILE *out, const struct report *report)
{
    const char *label = page_for(out, report).label;
    double throughput = overall_throughput(report->values);
    fprintf(out, "Throughput: %.1f%s\nMaxThr: %.1f%s\n", throughput, label, throughput, label);
}

void print_script_lines(FILE *out, const struct report *report)
{
    print_statistics(page_for(out, report), report->values);
    print_throughput_lines(out, report);
}
