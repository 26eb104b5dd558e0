/*
 * YCSB's core workloads. Each operation is one transaction.
 *
 * core.c has the procedures, core_settings.c reads the properties, and core_generator.c makes the
 * requests.
 */
#pragma once

#include "benchmarks/ycsb/numbers.h"
#include "benchmarks/ycsb/table.h"
#include "benchmarks/ycsb/zipf.h"

#define CORE_MAX_SCAN 1000000
#define CORE_THETA 0.99 /* of zipfian lengths, and the default for requests */

enum core_operation {
    CORE_READ,
    CORE_UPDATE,
    CORE_INSERT,
    CORE_SCAN,
    CORE_READ_MODIFY_WRITE,
    CORE_DELETE,
    CORE_OPERATIONS
};

enum core_distribution {
    CORE_UNIFORM,
    CORE_ZIPFIAN,
    CORE_LATEST,
    CORE_HOTSPOT,
    CORE_SEQUENTIAL,
    CORE_EXPONENTIAL
};

/* The arguments of every operation. A field is 0 for the whole row, or else 1 + its index. */
struct __attribute__((packed)) core_args {
    uint8_t key[YCSB_KEY_SIZE];
    uint8_t read_field, write_field;
    uint32_t value; /* from which written bytes are derived; for a scan, its length */
};

struct core {
    struct ycsb ycsb;
    taurus_procedure procedures[CORE_OPERATIONS];

    double shares[CORE_OPERATIONS]; /* they add up to 1 */
    bool read_all_fields, write_all_fields;
    uint32_t requests, scan_lengths; /* each an enum core_distribution */
    uint64_t min_scan, max_scan;
    double hot_data, hot_operations;
    double mean_age; /* of an exponential request, in records */
    struct zipf request_zipf, scan_zipf;

    /* What earlier runs inserted, even if they deleted it again. There may be gaps. */
    struct numbers earlier;

    /* How many inserts each worker has run. It writes its own count at most once a batch. */
    struct {
        alignas(CACHE_LINE) _Atomic uint64_t count;
    } inserted[TAURUS_MAX_WORKERS];
};

/* `life` is that of the settings that shape requests but not the table. */
enum status ycsb_core_init(struct core *core, struct settings_reader *reader,
                           enum setting_life life);

enum status core_read_settings(struct core *core, struct settings_reader *reader,
                               enum setting_life life);

/* The parts of struct workload that core_generator.c provides. */
enum status core_resume(struct workload *workload, taurus_db *db, struct failure *failure);
struct generator *core_new_generator(struct workload *workload, uint32_t worker, uint32_t workers);
void core_generate(struct generator *opaque, taurus_request *requests, size_t count, uint8_t *args);
