/* A run's rate: that of its steady window, as far as the logs could sustain it. */
#pragma once

#include "benchmarks/driver.h"
#include "cli/job.h"
#include "system/taurus.h"

/* How long each thing that makes records durable has worked since the database was opened. */
struct log_work {
    uint64_t disk_ns[TAURUS_MAX_LOGS], manager_ns[TAURUS_MAX_LOGS];
};

struct log_work log_work_so_far(taurus_db *db);

/* The longest that any of them has worked since `before`. Disks that share evenly count as one. */
uint64_t log_work_since(const struct job *job, uint32_t workers, const struct log_work *before);

void report_throughput(struct report *report, const struct run_result *result, uint64_t log_ns);
void print_throughput(FILE *out, const json_t *values);

/* For the lines that imitate other programs, which divide by the whole run's length. */
double overall_throughput(const json_t *values);
