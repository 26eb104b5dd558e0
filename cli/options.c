#include "cli/options.h"

#define ANY (RUN | RECOVER | INSPECT | DUMP)
#define LOADS (RUN | RECOVER | DUMP)

/* clang-format off */
static const struct option options[] = {
    {"dir", "D", ANY, FOR_RUNDB, "the database; repeat it to spread the logs (./logs)",
     "Every command"},
    {"cc", "NAME", ANY, FOR_RUNDB, "concurrency control: no_wait, occ or mvcc", NULL},
    {"log", "NAME", ANY, FOR_RUNDB, "logging: none, serial, raid, taurus, plover or silor", NULL},
    {"log-type", "TYPE", ANY, FOR_RUNDB, "data or command", NULL},
    {"json", NULL, ANY, FOR_RUNDB, "print one JSON object", NULL},
    {"progress", "HOW", ANY, FOR_RUNDB, "on standard error: auto (a terminal), json or off", NULL},
    {"o", "FILE", ANY, FOR_RUNDB, "also write the summary to FILE", NULL},
    {"help", NULL, ANY, FOR_RUNDB, "print this text", NULL},
    {"version", NULL, ANY, FOR_RUNDB, "print the version, variant and format version", NULL},
    {"variants", NULL, ANY, FOR_RUNDB, "list all variants", NULL},

    {"threads", "N", LOADS, FOR_RUNDB, "workers, or replay threads (fit the machine)",
     "run, recover and dump"},
    {"check", NULL, LOADS, FOR_RUNDB, "test the workload's consistency conditions", NULL},
    {"salvage", NULL, ANY, FOR_ENGINE, "rebuild a consistent state from damaged logs", NULL},
    {"replay", "MODE", LOADS, FOR_ENGINE, "auto, parallel or serial", NULL},
    {"device", "SPEED", LOADS, FOR_ENGINE, "throttle log I/O: hdd, nvme or MBPS[,SYNC_US]", NULL},
    {"disks", "N", LOADS, FOR_ENGINE, "the number of throttled disks (one per log)", NULL},
    {"simd", "KIND", LOADS, FOR_ENGINE, "auto, off, avx2, avx512 or neon", NULL},
    {"memory-limit", "BYTES", LOADS, FOR_ENGINE, "for rows, indexes and versions (what is free)", NULL},
    {"write-checksums", "HOW", LOADS, FOR_ENGINE,
     "on: log and check what each command writes (off in run)", NULL},

    {"workload", "NAME", RUN, FOR_RUNDB, "ycsb or tpcc (ycsb)", "run"},
    {"txns", "N", RUN, FOR_RUNDB, "stop after N transactions in all", NULL},
    {"seconds", "S", RUN, FOR_RUNDB, "stop after S seconds (5)", NULL},
    {"rate", "N", RUN, FOR_RUNDB, "offer N transactions a second (flat out)", NULL},
    {"seed", "N", RUN, FOR_WORKLOAD, "with one worker and --txns, fixes the final state", NULL},
    {"fresh", NULL, RUN, FOR_RUNDB, "replace the database in D", NULL},
    {"resume", NULL, RUN, FOR_RUNDB, "recover the database in D, and go on", NULL},
    {"checkpoint-every", "S", RUN, FOR_RUNDB, "take a checkpoint every S seconds (off)", NULL},
    {"breakdown", NULL, RUN, FOR_ENGINE, "report where the time went", NULL},
    {"in-flight", "N", RUN, FOR_ENGINE, "a worker's most unacknowledged transactions", NULL},
    {"backoff-ns", "N", RUN, FOR_ENGINE, "the first wait after a conflict", NULL},
    {"no-pin", NULL, RUN, FOR_RUNDB, "let the system place the threads", NULL},

    {"logs", "N", RUN, FOR_ENGINE, "logs, or RAID stripes: 1 to 64 (fit the workers)",
     "run: logging"},
    {"flush-us", "N", RUN, FOR_ENGINE, "the longest that a record waits for a flush to start", NULL},
    {"log-buffer", "BYTES", RUN, FOR_ENGINE, "the size of each log's ring", NULL},
    {"segment-bytes", "BYTES", RUN, FOR_ENGINE, "the largest size of a log file", NULL},
    {"payload", "WHAT", RUN, FOR_ENGINE, "a data record holds: changes or row", NULL},
    {"rho", "BYTES", RUN, FOR_ENGINE, "Taurus: log between LV anchors, or off", NULL},
    {"delta", "BYTES", RUN, FOR_ENGINE, "Taurus: log for which a row keeps its LVs, or off", NULL},
    {"epoch-ms", "N", RUN, FOR_ENGINE, "Silo-R: the length of an epoch", NULL},

    {"rows", "N", RUN, FOR_WORKLOAD, "rows in the table (1M)", "run: YCSB"},
    {"fields", "N", RUN, FOR_WORKLOAD, "fields of 100 bytes in a row (10)", NULL},
    {"accesses", "N", RUN, FOR_WORKLOAD, "rows that a transaction touches (2)", NULL},
    {"theta", "X", RUN, FOR_WORKLOAD, "Zipf skew; 0 is uniform (0.6)", NULL},
    {"read-share", "X", RUN, FOR_WORKLOAD, "the share of accesses that read (0.5)", NULL},
    {"P", "FILE", RUN, FOR_RUNDB, "run a standard YCSB workload file", NULL},
    {"p", "KEY=VALUE", RUN, FOR_RUNDB, "set a YCSB property, overriding the files", NULL},

    {"warehouses", "N", RUN, FOR_WORKLOAD, "the scale of the database", "run: TPC-C"},
    {"mix", "TYPE=N,...", RUN, FOR_WORKLOAD,
     "weights (new_order=45,payment=43,order_status=4,\ndelivery=4,stock_level=4)", NULL},

    {"records", NULL, INSPECT, FOR_RUNDB, "list each record with its LV", "inspect"},
    {"out", "DIR", DUMP, FOR_RUNDB, "where to write <table>.csv", "dump"},
    {"spreadsheet", NULL, DUMP, FOR_RUNDB, "keep text from becoming a formula", NULL},
};
/* clang-format on */

static const char *const command_names[] = {"run", "recover", "inspect", "dump"};

const struct option *option_at(size_t index)
{
    return index < COUNT_OF(options) ? &options[index] : NULL;
}

const struct option *option_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (strcmp(options[i].name, name) == 0)
            return &options[i];
    return NULL;
}

/* The two differ in one stretch of at most two letters, and agree in most of the rest. */
static bool is_slip(const char *typed, const char *name)
{
    size_t typed_length = strlen(typed);
    size_t length = strlen(name);
    size_t shorter = min_u64(typed_length, length);
    size_t same = 0;
    while (same < shorter && typed[same] == name[same])
        same++;
    for (size_t back = 1; same < shorter && typed[typed_length - back] == name[length - back];
         back++)
        same++;
    return same >= 3 && (same == typed_length || max_u64(typed_length, length) - same <= 2);
}

const struct option *option_resembling(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (is_slip(name, options[i].name))
            return &options[i];
    return NULL;
}

enum command command_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(command_names); i++)
        if (strcmp(command_names[i], name) == 0)
            return (enum command)(1U << i);
    return 0;
}

const char *command_name(enum command command)
{
    return command_names[__builtin_ctz(command)];
}
